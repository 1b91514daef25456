import { scheduleActivity } from '@temporalio/workflow';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { KIB, MAX_INLINE_BYTES } from '../../contract/limits.js';
import type { StepPolicy } from '../../contract/options/step.js';
import { externalError, externalId, Unreadable, unreadableResult } from '../../contract/temporal/external.js';
import { Snapshot } from '../../contract/values/pack.js';
import { notPlainJson } from '../../contract/values/plain-json.js';
import { orderOptions } from '../run/order.js';
import { perRun, type RunScope } from '../run/run-scope.js';

/** The names of the external steps that a run has called. */
export const externalStepsOf = perRun(() => new Set<string>());

/** Calls an ordinary Temporal activity. A resumed run passes the `nth` that the call had before. */
export function callExternal(
  runScope: RunScope,
  { name, policy }: { name: string; policy: StepPolicy },
  given: Snapshot,
  nth?: number,
): Promise<unknown> {
  const argument = asPlainJson(name, given);
  externalStepsOf(runScope).add(name);
  return runScope.call({ name, argument }, (shielded) => {
    if (argument.failure) throw argument.failure.error;
    const activityId = externalId(name, nth ?? runScope.next(`step ${name}`));
    return runScope.whilePending({ name, awaited: shielded }, () =>
      runScope.budget.admit(() => schedule(runScope, name, policy, argument.packed.json, activityId)),
    );
  });
}

async function schedule(
  runScope: RunScope,
  name: string,
  policy: StepPolicy,
  json: unknown,
  activityId: string,
): Promise<unknown> {
  const { taskQueue, sendsHeartbeats } = policy.external ?? {};
  const result = await scheduleActivity(name, json === undefined ? [] : [json], {
    activityId,
    ...orderOptions(runScope),
    taskQueue,
    startToCloseTimeout: policy.timeoutMs,
    heartbeatTimeout: sendsHeartbeats ? policy.heartbeatTimeoutMs : undefined,
    retry: {
      maximumAttempts: policy.attempts,
      initialInterval: policy.initialMs,
      maximumInterval: policy.maxMs,
      backoffCoefficient: 2,
    },
    // The default would let rollback begin while the activity still runs.
    cancellationType: 'WAIT_CANCELLATION_COMPLETED',
  }).catch((thrown: unknown) => {
    throw externalError(name, thrown) ?? thrown;
  });
  if (result instanceof Unreadable) throw unreadableResult(name, result);
  return result;
}

/**
 * The other worker cannot read Outlast's storage or its notes on types, so the argument must need neither. The size is
 * exact, because it decides how many calls fit in one request to Temporal.
 */
function asPlainJson(name: string, argument: Snapshot): Snapshot {
  if (argument.failure) return argument;
  const refuse = (code: 'invalid_value' | 'too_large', why: string, fix: string): Snapshot => {
    const error = new OutlastError(code, `The argument of the external step "${name}" ${why}.`, { fix, retry: false });
    return new Snapshot({}, 0, [], { error });
  };
  const part = notPlainJson(argument);
  if (part) {
    const fix =
      'Pass only strings, finite numbers, booleans, null, arrays and plain objects. For a Date, pass its toISOString().';
    return refuse('invalid_value', `is not plain JSON, because of ${part}`, fix);
  }
  const { json } = argument.packed;
  const bytes = new TextEncoder().encode(JSON.stringify(json) ?? '').length;
  if (bytes <= MAX_INLINE_BYTES) return new Snapshot({ json }, bytes);
  const fix = 'Put the data where both workers can reach it, such as a bucket, and pass its address.';
  return refuse('too_large', `is ${bytes} bytes as JSON; the limit is ${MAX_INLINE_BYTES / KIB} KiB`, fix);
}
