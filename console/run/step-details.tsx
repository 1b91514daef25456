import type { ComponentChildren, JSX } from 'preact';
import { useState } from 'preact/hooks';
import { hasCode, type RunError } from '../../contract/errors/outlast-error.js';
import type { TimelineEntry } from '../../contract/http/timeline.js';
import type { InspectedError, InspectedValue, StepDetails } from '../../contract/inspection.js';
import { client } from '../api.js';
import { bytes, dateTime, span } from '../format.js';
import { every, useAction, useLive } from '../live.js';
import { Copy } from '../parts/card.js';
import { Facts } from '../parts/facts.js';
import { ErrorNotice } from '../parts/notice.js';
import { href } from '../route.js';
import { ValueText } from './value.js';

const REFRESH_MS = 1000;
const clock = new Intl.DateTimeFormat(undefined, {
  hour: '2-digit',
  minute: '2-digit',
  second: '2-digit',
  fractionalSecondDigits: 3,
  hourCycle: 'h23',
});

export function StepPanel({ runId, entry }: { runId: string; entry: TimelineEntry }): JSX.Element {
  const { value, error } = useLive<StepDetails | RunError>(
    async function* (signal) {
      const read = async (): Promise<StepDetails> => (await client).inspect(runId, entry.id, { signal });
      try {
        if (entry.finishedAt) yield await read();
        else yield* every(REFRESH_MS, signal, read);
      } catch (thrown) {
        // Asking again would not change these.
        if (!hasCode(thrown, 'unknown_route', 'forbidden')) throw thrown;
        yield thrown.toJSON();
      }
    },
    [entry.finishedAt],
  );
  const problem = value && 'code' in value ? value : error;
  return (
    <section class="step" aria-label={`Details of ${entry.name}`}>
      {problem && <ErrorNotice error={problem} title="The details cannot be read" tone="waiting" />}
      {value && 'logs' in value ? <Details runId={runId} step={value} /> : !problem && <p class="none">Loading…</p>}
    </section>
  );
}

function Details({ runId, step }: { runId: string; step: StepDetails }): JSX.Element {
  const { kind, waitedMs, durationMs, attempts = 1, error, lastError, finishedAt } = step;
  const isBatch = step.offset !== undefined;
  const isRepeated = attempts > 1 || step.poll;
  const facts = {
    Called: dateTime(step.startedAt),
    [isRepeated ? 'Waits and earlier attempts' : 'Waited']: waitedMs !== undefined && span(waitedMs),
    [!finishedAt ? 'Running for' : isRepeated ? 'Last attempt took' : 'Took']:
      durationMs !== undefined && span(durationMs),
    Run: step.runId && <a href={href.run(step.runId)}>{step.runId}</a>,
  };
  const valueOf = (field: 'argument' | 'result', title: string): JSX.Element | undefined => {
    const load = async (): Promise<InspectedValue | undefined> =>
      (await (await client).inspect(runId, step.id, { full: true }))[field];
    return step[field] && <Value title={title} runId={step.runId ?? runId} value={step[field]} load={load} />;
  };
  return (
    <>
      <Facts facts={facts} />
      {error && <Thrown title="Error" error={error} tone="failed" />}
      {lastError && !error && (
        <Thrown
          title={finishedAt ? 'Error of the attempt before the last' : 'Last error'}
          error={lastError}
          tone="retrying"
        />
      )}
      <div class="columns">
        {valueOf('argument', isBatch ? 'Items' : kind === 'child' ? 'Input' : 'Argument')}
        {valueOf('result', isBatch ? 'Outcomes' : 'Result')}
      </div>
      {kind === 'step' && <Logs step={step} />}
    </>
  );
}

function Part({ title, copy, children }: { title: string; copy?: string; children: ComponentChildren }): JSX.Element {
  return (
    <section class="part" aria-label={title}>
      <header>
        <h3>{title}</h3>
        {copy && <Copy text={copy} what={`the ${title.toLowerCase()}`} />}
      </header>
      {children}
    </section>
  );
}

function Value(props: {
  title: string;
  runId: string;
  value: InspectedValue;
  load(): Promise<InspectedValue | undefined>;
}): JSX.Element {
  const [loaded, setLoaded] = useState<InspectedValue>();
  const action = useAction();
  const { text, json, omitted, note, bytes: size = 0 } = loaded ?? props.value;
  return (
    <Part title={props.title} copy={text}>
      {text !== undefined && <ValueText runId={props.runId} text={text} json={json} />}
      {omitted === 'large' ? (
        <p class="none">
          <button aria-disabled={action.busy} onClick={() => action.run(() => props.load().then(setLoaded))}>
            Load {bytes(size)}
          </button>
        </p>
      ) : (
        note && <p class="none">{note}</p>
      )}
      {action.error && <ErrorNotice error={action.error} />}
    </Part>
  );
}

function Thrown({ title, error, tone }: { title: string; error: InspectedError; tone: string }): JSX.Element {
  const { code, message, fix, issues = [], stack = 'No stack was kept.', causes = [] } = error;
  const rest = [
    ...(fix ? [`Fix: ${fix}`] : []),
    ...issues.map((issue) => `${issue.path}: ${issue.message}`),
    ...causes.map((cause) => `Caused by: ${cause}`),
  ].map((line) => `${line}\n`);
  return (
    <Part title={title} copy={`${code} ${message}\n${rest.join('')}${stack}`}>
      <pre class={tone} tabIndex={0}>
        <b>{code}</b> {message}
        {'\n'}
        {rest}
        <span class="stack">{stack}</span>
      </pre>
    </Part>
  );
}

function Logs({ step: { logs, logsNote } }: { step: StepDetails }): JSX.Element {
  const hasAttempts = logs.some(({ attempt }) => attempt > 1);
  return (
    <Part title="Log">
      {logs.length > 0 && (
        <div class="log" tabIndex={0} role="group" aria-label="Log lines">
          {logs.map(({ time, level, attempt, message, fields = {} }, index) => (
            <>
              {hasAttempts && attempt !== logs[index - 1]?.attempt && <h4>Attempt {attempt}</h4>}
              <p class={`log-${level}`}>
                <time dateTime={time}>{clock.format(new Date(time))}</time>
                <b>{level}</b>
                <span>
                  {message}
                  {Object.entries(fields).map(([name, text]) => (
                    <small class={text.includes('\n') ? 'stack' : undefined}> {`${name}=${text}`}</small>
                  ))}
                </span>
              </p>
            </>
          ))}
        </div>
      )}
      {logsNote && <p class="none">{logsNote}</p>}
      {logs.length === 0 && !logsNote && (
        <p class="none">
          No lines are kept. The step logged none, or its worker lacks <kbd>OUTLAST_KEEP_LOGS=true</kbd>.
        </p>
      )}
    </Part>
  );
}
