import { toOutlastError, toRunError } from '../../contract/temporal/failure.js';
import { runIdOf } from './host.js';
import { fetchValue } from '../temporal-internals/large-values.js';
import type { Outcome } from './decisions/outcome.js';
import type { Attempt } from './try-step.js';

/** A task that waited longer than this may have been scheduled before its run was told to stop. */
const STALE_TASK_MS = 250;
const PAUSE_MS = 500;

export const RUN_IS_STOPPING: Outcome = { kind: 'notNow', why: 'The run is ending.', againInMs: PAUSE_MS };

/** Fetches the argument and the state that earlier attempts saved, unless the step must not start now. */
export async function prepare(
  attempt: Attempt,
  restore: () => Promise<void>,
  stored: unknown,
): Promise<{ argument: unknown } | Outcome> {
  try {
    if (await isStopping(attempt)) return RUN_IS_STOPPING;
    await restore();
    return { argument: await fetchValue(attempt.host, attempt.info, stored) };
  } catch (thrown) {
    const error = toRunError(toOutlastError(thrown, 'step_failed'));
    return { kind: 'notNow', why: `The step cannot begin: ${error.message}`, againInMs: PAUSE_MS, error };
  }
}

async function isStopping({ call, info, host }: Attempt): Promise<boolean> {
  if (call.shielded) return host.isStopping(runIdOf(info), true);
  if (Date.now() >= (call.deadlineAtMs ?? Infinity)) return true;
  const stale = info.attempt > 1 || Date.now() - info.currentAttemptScheduledTimestampMs > STALE_TASK_MS;
  return stale && host.isStopping(runIdOf(info));
}
