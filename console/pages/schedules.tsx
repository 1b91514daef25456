import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Client } from '../../contract/client.js';
import type { ScheduleInfo, Tick } from '../../contract/operating.js';
import { client } from '../api.js';
import { ago, count, dateTime, until } from '../format.js';
import { every, useAction, useLive, useNow } from '../live.js';
import { focus } from '../parts/events.js';
import { Icon } from '../parts/icon.js';
import { ErrorNotice } from '../parts/notice.js';
import { go, href } from '../route.js';

const SCHEDULES_EVERY_MS = 5000;

export function Schedules(): JSX.Element {
  const [changes, setChanges] = useState(0);
  const { value: schedules, error } = useLive(
    (signal) => every(SCHEDULES_EVERY_MS, signal, async () => (await client).schedules({ signal })),
    [changes],
  );
  return (
    <>
      {error && <ErrorNotice error={error} title={schedules && 'This page may be out of date'} />}
      {schedules?.length === 0 && (
        <div class="card empty">
          <h2>This app has no schedules</h2>
          <p>
            Give an operation or a task a <code>schedule</code>, and it appears here once a worker has started.
          </p>
        </div>
      )}
      {schedules?.map((schedule) => (
        <Schedule key={schedule.operation} schedule={schedule} onChange={() => setChanges((before) => before + 1)} />
      ))}
    </>
  );
}

function Schedule({ schedule, onChange }: { schedule: ScheduleInfo; onChange(): void }): JSX.Element {
  const { operation, times, paused, note, next, last, skipped } = schedule;
  const nowMs = useNow(1000);
  const action = useAction();
  const [pausing, setPausing] = useState(false);
  const act = (work: (api: Client) => Promise<unknown>): void =>
    action.run(async () => work(await client).then(onChange));
  const toggleId = `pause-${operation}`;
  function closeForm(): void {
    setPausing(false);
    document.getElementById(toggleId)?.focus();
  }
  function pause(event: Event): void {
    event.preventDefault();
    const given = (new FormData(event.target as HTMLFormElement).get('note') as string).trim() || undefined;
    act((api) => api.pauseSchedule(operation, { note: given }).then(closeForm));
  }
  return (
    <section class="card schedule" aria-label={operation}>
      <header>
        <div class="title">
          <h2>
            <a href={href.runs({ operation })}>{operation}</a>
          </h2>
          <code>{times}</code>
          <span role="status">
            {paused && (
              <span class="badge waiting">
                <Icon name="waiting" /> Paused
              </span>
            )}
          </span>
        </div>
        <div class="actions">
          <button
            aria-disabled={action.busy}
            onClick={() => act(async (api) => go(href.run((await api.runSchedule(operation)).id)))}
          >
            <Icon name="play" /> Run now
          </button>
          <button
            id={toggleId}
            aria-disabled={action.busy}
            aria-expanded={paused ? undefined : pausing}
            onClick={() => (paused ? act((api) => api.unpauseSchedule(operation)) : setPausing(!pausing))}
          >
            {paused ? 'Unpause' : 'Pause'}
          </button>
        </div>
      </header>
      {pausing && !paused && (
        <form class="confirm" onSubmit={pause} onKeyDown={({ key }) => key === 'Escape' && closeForm()}>
          <p>
            <b>Pause this schedule?</b> It stays paused through deploys, and the ticks that it misses are not made up.
          </p>
          <input name="note" aria-label="Note" placeholder="Note (optional)" autocomplete="off" ref={focus} />
          <button class="primary" aria-disabled={action.busy}>
            Yes, pause
          </button>
          <button type="button" onClick={closeForm}>
            Keep ticking
          </button>
        </form>
      )}
      <div class="summary">
        {action.error && <ErrorNotice error={action.error} />}
        <dl>
          <div>
            <dt>Next</dt>
            <dd>{next[0] ? `${dateTime(next[0])}, in ${until(next[0], nowMs)}` : 'None'}</dd>
          </div>
          <div>
            <dt>Last</dt>
            <dd class="ticks">
              {last.length > 0 ? last.map((tick) => <TickLink key={tick.runId} tick={tick} nowMs={nowMs} />) : 'None'}
            </dd>
          </div>
          {skipped > 0 && (
            <div>
              <dt>Skipped while a run was unfinished</dt>
              <dd>{count(skipped)}</dd>
            </div>
          )}
          {paused && note && (
            <div>
              <dt>Note</dt>
              <dd>{note}</dd>
            </div>
          )}
        </dl>
      </div>
    </section>
  );
}

function TickLink({ tick: { at, runId, status }, nowMs }: { tick: Tick; nowMs: number }): JSX.Element {
  const look = status === 'unfinished' ? 'running' : (status ?? 'ended');
  return (
    <a class={`badge ${look}`} href={status && href.run(runId)} title={dateTime(at)}>
      <Icon name={look} />
      <span class="unseen">{status ?? 'no longer kept'}, </span>
      {ago(at, nowMs)}
    </a>
  );
}
