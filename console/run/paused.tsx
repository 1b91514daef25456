import type { JSX } from 'preact';
import type { Run } from '../../contract/run.js';
import { ErrorNotice } from '../parts/notice.js';
import type { OperatorRoutes } from './operator.js';

const NEEDS_ADMIN = 'To resume the run from this page, start the server with `outlast serve --admin`.';

/** The error of each paused step. Steps that failed alike, as the items of a map do, share one notice. */
export function PausedSteps({ run, operator }: { run: Run; operator: OperatorRoutes }): JSX.Element {
  const paused = run.steps?.filter((step) => step.paused) ?? [];
  const distinct = new Map(paused.map((step) => [`${step.name} ${step.lastError?.message}`, step]));
  const next = operator?.resume === false ? NEEDS_ADMIN : 'Remove the cause, and then resume the run.';
  return (
    <>
      {[...distinct].map(
        ([key, { name, attempt, lastError, runId }]) =>
          lastError && (
            <ErrorNotice
              key={key}
              tone="waiting"
              title={`Paused at ${name}${runId ? ' in a child run' : ''}, after attempt ${attempt}`}
              error={{ ...lastError, fix: `${lastError.fix ?? ''} ${next}`.trim() }}
            />
          ),
      )}
    </>
  );
}
