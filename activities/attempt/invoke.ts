import { setMaxListeners } from 'node:events';
import type { Info } from '@temporalio/activity';
import { formatMs } from '../../contract/duration.js';
import { OutlastError } from '../../contract/errors.js';
import { GRACE_MS } from '../../contract/limits.js';
import type { Log } from '../../contract/log.js';
import type { StepCall } from '../../contract/temporal/formats.js';
import { settlesWithin } from '../../contract/waiting/abort.js';
import { digestOf } from '../../storage/hash.js';
import { runningStep, type StepContext } from '../context.js';
import { stepFiles } from '../step-files.js';
import type { RunnableStep, Runner, StepHost } from './host.js';

/** What is the same for every call of a step's code within one attempt. */
export interface Attempt {
  step: RunnableStep;
  call: StepCall;
  info: Info;
  host: StepHost;
  log: Log;
  runner: Runner;
  signal: AbortSignal;
}

export const IGNORED_ABORT =
  'The step ignored its abort, and is still running. Pass ctx.signal on, or give it { isolate: true }.';

export type Reporting = Pick<StepContext, 'attempt' | 'progress' | 'checkpoint' | 'resumeFrom'>;

export function runIdOf({ workflowExecution }: Info): string {
  return workflowExecution?.workflowId ?? '';
}

/** Calls the user's code once, under its timeout. `item` is its index in a map. */
export async function invoke(
  attempt: Attempt,
  argument: unknown,
  reporting: Reporting,
  item?: number,
): Promise<unknown> {
  const { step, call, info, host, log, runner } = attempt;
  const [runId, executionId] = [runIdOf(info), info.workflowExecution?.runId];
  const run = async (signal: AbortSignal): Promise<unknown> => {
    const ctx: StepContext = {
      ...reporting,
      signal,
      runId,
      log,
      files: stepFiles(host.storage, { runId, caller: call.caller }, signal),
      get idempotencyKey() {
        return digestOf(executionId, step.name, call.nth, item);
      },
    };
    return runningStep.run(ctx, () => runner.call(argument, ctx));
  };
  const { timeoutMs } = step.policy;
  return timeoutMs === undefined ? run(attempt.signal) : withTimeout(attempt, timeoutMs, run);
}

async function withTimeout(
  { step, signal, log }: Attempt,
  timeoutMs: number,
  run: (signal: AbortSignal) => Promise<unknown>,
): Promise<unknown> {
  const inner = new AbortController();
  setMaxListeners(0, inner.signal);
  const forward = (): void => inner.abort(signal.reason);
  signal.addEventListener('abort', forward);
  try {
    const running = run(inner.signal);
    if (await settlesWithin(running, timeoutMs)) return await running;

    const error = new OutlastError('step_timeout', `The step "${step.name}" took longer than ${formatMs(timeoutMs)}.`, {
      fix: 'Raise its "timeout", or checkpoint so that each attempt has less to do.',
    });
    inner.abort(error);
    // A retry or a rollback should not begin beside it, but neither can wait for ever.
    if (!(await settlesWithin(running, Math.min(timeoutMs, GRACE_MS)))) log.warn(IGNORED_ABORT);
    throw error;
  } finally {
    signal.removeEventListener('abort', forward);
  }
}
