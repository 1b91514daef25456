import type { ComponentChildren, JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { ListOptions, RunPage } from '../../contract/client.js';
import { beganMsOf, isDelayed, isFinished, type Run } from '../../contract/run.js';
import { delay } from '../../common/abort.js';
import { client } from '../api.js';
import { asRunFilter, type Filters } from '../find/filter.js';
import { ago, dateTime, roughly, span } from '../format.js';
import { useLive, useNow } from '../live.js';
import { href } from '../route.js';
import { ErrorNotice } from './notice.js';
import { Meter, percentOf, StatusBadge } from './status.js';
import { Tags } from './tags.js';

const REFRESH_MS = 1000;
/** A list knows no step's progress and no problem, so the first few unfinished runs are also read one by one. */
const READ_IN_FULL = 8;
const TAGS_IN_ROW = 3;

/** One page of runs, live. Only that page is read and drawn, so its cost does not grow with the number of runs. */
export function RunTable(props: { filter: Filters; limit: number; empty: ComponentChildren }): JSX.Element {
  const { filter, limit, empty } = props;
  const [cursors, setCursors] = useState<string[]>([]);
  const cursor = cursors.at(-1);
  const { value: page, error } = useLive(
    (signal) => follow({ ...asRunFilter(filter), limit, cursor, signal }),
    [cursor],
  );
  const next = page && page.after === cursor ? page.cursor : undefined;
  const paged = page?.cursor !== undefined || cursors.length > 0;
  return (
    <>
      {error && <ErrorNotice error={error} />}
      {page?.runs.length === 0 && !paged && empty}
      {page && (page.runs.length > 0 || paged) && (
        <div class="card">
          <RunRows runs={page.runs} />
        </div>
      )}
      {paged && (
        <nav class="pager" aria-label="Pages">
          <span>Page {cursors.length + 1}</span>
          <button aria-disabled={cursors.length === 0} onClick={() => setCursors(cursors.slice(0, -1))}>
            Newer
          </button>
          <button aria-disabled={!next} onClick={() => next && setCursors([...cursors, next])}>
            Older
          </button>
        </nav>
      )}
    </>
  );
}

export function RunRows({ runs }: { runs: Run[] }): JSX.Element {
  const nowMs = useNow();
  return (
    <table class="runs">
      <thead>
        <tr>
          <th>Status</th>
          <th>Run</th>
          <th>Activity</th>
          <th>Started</th>
          <th>Duration</th>
        </tr>
      </thead>
      <tbody>
        {runs.map((run) => (
          <Row key={run.id} run={run} nowMs={nowMs} />
        ))}
      </tbody>
    </table>
  );
}

async function* follow(options: ListOptions): AsyncIterable<RunPage & { after?: string }> {
  const api = await client;
  for (let first = true; ; first = false) {
    const page = { ...(await api.list(options)), after: options.cursor };
    if (first) yield page;
    const full = new Map<Run, Run>();
    for (const run of page.runs.filter((each) => !isFinished(each)).slice(0, READ_IN_FULL)) {
      full.set(run, await api.get(run.id, options).catch(() => run));
    }
    yield { ...page, runs: page.runs.map((run) => full.get(run) ?? run) };
    await delay(REFRESH_MS, options.signal);
  }
}

function Row({ run, nowMs }: { run: Run; nowMs: number }): JSX.Element {
  const startedMs = beganMsOf(run);
  const isEarly = isDelayed(run, nowMs);
  const percent = run.status === 'running' && !run.problem ? percentOf(run.progress) : undefined;
  const activity = isEarly && !run.problem ? `Begins in ${roughly(startedMs - nowMs)}` : activityOf(run);
  return (
    <tr>
      <td>
        <StatusBadge status={run.status} />
      </td>
      <td>
        <a class="row-link" href={href.run(run.id)} title={run.id}>
          <b>{run.operation}</b> <code>{shortId(run)}</code>
        </a>
        <Tags tags={run.tags} most={TAGS_IN_ROW} />
      </td>
      <td>
        <div class="activity">
          {percent !== undefined && <Meter percent={percent} status={run.status} />}
          <span>{percent === undefined ? activity : [`${percent}%`, activity].filter(Boolean).join(' · ')}</span>
        </div>
      </td>
      <td title={dateTime(run.createdAt)}>{ago(run.createdAt, nowMs)}</td>
      <td>{run.finishedAt ? span(Date.parse(run.finishedAt) - startedMs) : !isEarly && roughly(nowMs - startedMs)}</td>
    </tr>
  );
}

/** The end tells ids apart: a made one starts with its operation's name, and a child's with its parent's id. */
function shortId({ id }: Run): string {
  return id.length > 20 ? `…${id.slice(-10)}` : id;
}

function activityOf({ status, problem, error, waitingFor, queuePosition, progress, steps }: Run): string | undefined {
  const paused = steps?.find((step) => step.paused);
  if (paused && !problem) return `Paused at ${paused.name}: ${paused.lastError?.message}`;
  const trouble = problem ?? error;
  if (trouble) return trouble.message;
  if (queuePosition) return `Number ${queuePosition} in the queue`;
  const wait = status === 'waiting' ? waitingFor?.[0] : undefined;
  if (wait) return wait.kind === 'sleep' ? 'Sleeping' : `Waiting for ${wait.name ?? 'a callback'}`;
  return progress?.message ?? steps?.[0]?.name;
}
