import { Context } from '@temporalio/activity';
import type { RawValue } from '@temporalio/common';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { MAX_INLINE_BYTES, MIB } from '../../contract/limits.js';
import { policyOf } from '../../contract/options/step.js';
import { externalNthIn } from '../../contract/temporal/external.js';
import type { Heartbeat, StepCall, StepReply, StoredCall } from '../../contract/temporal/formats.js';
import { sizeOf } from '../../contract/temporal/payload-converter.js';
import { fromStoredCall } from '../../contract/temporal/step-call.js';
import { catchStrayErrors } from '../stray-errors.js';
import { watchForBlocking } from './heartbeats/blocking.js';
import { decide } from './decisions/decide.js';
import type { RunnableStep, StepHost } from './host.js';
import { fetchValue } from '../temporal-internals/large-values.js';
import { readAttemptRecord, toHeartbeat } from './decisions/attempt-record.js';
import { runLocal } from './local.js';
import type { Report } from './decisions/outcome.js';
import { failureFor } from './report.js';
import { type Delivery, StepExecution } from './step-execution.js';

/**
 * Results that may not have reached Temporal are cached up to these limits, so that a redelivered step does not run
 * again.
 */
const KEPT_RESULTS = 500;
const KEPT_BYTES = 32 * MIB;
const UNKNOWN_STEP_RETRY_MS = 1000;

export type Activity = (argument: unknown, call?: StoredCall) => Promise<unknown>;

/** The functions that a Temporal worker runs for these steps, by name. */
export function stepActivities(steps: RunnableStep[], host: StepHost): Map<string, Activity> {
  const running = new Map<string, StepExecution>();
  const results = new Map<string, { result: RawValue; lastAttempt: number }>();
  const inProcess = watchForBlocking(host);
  let keptBytes = 0;
  host.stopped.addEventListener('abort', catchStrayErrors());

  function keep(key: string, result: RawValue, lastAttempt: number): void {
    const replaced = results.get(key);
    if (replaced) keptBytes -= sizeOf(replaced.result.payload);
    results.set(key, { result, lastAttempt });
    keptBytes += sizeOf(result.payload);
    for (const [oldKey, old] of results) {
      if (results.size <= KEPT_RESULTS && keptBytes <= KEPT_BYTES) break;
      results.delete(oldKey);
      keptBytes -= sizeOf(old.result.payload);
    }
  }

  function begin(key: string, delivery: Delivery): StepExecution {
    const { step } = delivery;
    const execution = new StepExecution(Context.current(), host, delivery);
    running.set(key, execution);
    const left = step.policy.isolate ? undefined : inProcess(step.name);
    void execution.done
      .then((result) => keep(key, result, execution.lastAttempt))
      .catch(() => {})
      .finally(() => {
        left?.();
        if (running.get(key) === execution) running.delete(key);
      });
    return execution;
  }

  async function attempt(step: RunnableStep, argument: unknown, call: StepCall): Promise<RawValue> {
    const context = Context.current();
    const { isLocal, workflowExecution, activityId, taskToken } = context.info;
    if (isLocal) return runLocal(step, argument, call, host).finally(inProcess(step.name));
    const key = `${workflowExecution?.runId}/${activityId}`;
    const kept = results.get(key);
    if (kept && context.info.attempt <= kept.lastAttempt) return kept.result;
    const { deaths, release } = host.hold(key, taskToken);
    try {
      const earlier = running.get(key);
      const isRunning = earlier?.keepsRunningFor(context.info.attempt) === true;
      return await (isRunning ? earlier : begin(key, { step, argument, call, deaths })).serve(context);
    } finally {
      release();
    }
  }

  function activityFor(step: RunnableStep): Activity {
    return async (argument, call) => {
      if (call) return attempt(step, argument, fromStoredCall(call));
      // The step was called through Temporal's own `proxyActivities`, which expects the bare result.
      // So is a test app's replacement for an external step.
      const { activityId } = Context.current().info;
      const nth = -(externalNthIn(activityId) ?? Number(activityId));
      const reply = await attempt(step, argument, { nth, inlineBytes: MAX_INLINE_BYTES });
      return ((await fetchValue(host, Context.current().info, reply)) as StepReply).result;
    };
  }

  return new Map(steps.map((step) => [step.name, activityFor(step)]));
}

/** Postpones a step that this worker does not have, as can happen during a deploy. It uses up no attempt. */
export async function unknownStep(_argument?: unknown, call?: StoredCall): Promise<never> {
  const context = Context.current();
  const { attempt, activityType, heartbeatDetails } = context.info;
  const error = {
    code: 'unknown_step',
    message: `The worker's app has no step named "${activityType}".`,
    fix: 'Deploy a worker that exports it. To rename a step, give it its old name with { name }.',
  };
  // Temporal would retry a local step unseen, and fill the history. So its run waits instead, unless the first release
  // began that run, in which case the call has no digest.
  if (context.info.isLocal && call && fromStoredCall(call).digest !== undefined) {
    throw failureFor({ tell: 'fail', error: new OutlastError('unknown_step', error.message, { fix: error.fix }) });
  }
  const last = heartbeatDetails as Heartbeat | undefined;
  const { record, next } = decide(
    readAttemptRecord(attempt, last),
    { kind: 'notNow', why: error.message, againInMs: UNKNOWN_STEP_RETRY_MS, error },
    { name: activityType, policy: policyOf({}) },
  );
  context.heartbeat({ ...last, ...toHeartbeat(record) });
  throw failureFor(next as Report & { tell: 'postpone' });
}
