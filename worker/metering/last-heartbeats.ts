/**
 * An attempt that asks for another leaves its record in a heartbeat. Temporal accepts one with the failure at no charge,
 * but its SDK also sends it in a call of its own, which would double the cost of a poll. So a metered worker reports a
 * postponement itself. An error still goes through the SDK, whose metrics and interceptors must see it.
 */
import { CompleteAsyncError, Context, type Info } from '@temporalio/activity';
import type { Payload } from '@temporalio/common';
import { runIdOf } from '../../activities/attempt/host.js';
import { callTemporal } from '../../client/call.js';
import type { Engine } from '../../client/engine.js';
import { isPostponed } from '../../contract/temporal/failure.js';
import type { Activity } from '../../activities/attempt/activity.js';

export interface LastHeartbeats {
  sendWithFailure(context: Context, details: unknown): void;
  /** Every activity must run through this, which delivers what was given to `sendWithFailure`. */
  wrap(activity: Activity): Activity;
}

export function lastHeartbeats(engine: Engine): LastHeartbeats {
  const kept = new WeakMap<Context, unknown>();

  async function deliver(failure: unknown): Promise<never> {
    const context = Context.current();
    if (!kept.has(context)) throw failure;
    const details = kept.get(context);
    const reportsHere = isPostponed(failure) && !context.cancellationSignal.aborted;
    const isReported = reportsHere && (await report(engine, context.info, failure, details).catch(() => false));
    if (isReported) throw new CompleteAsyncError();
    context.heartbeat(details);
    throw failure;
  }

  return {
    sendWithFailure: (context, details) => void kept.set(context, details),
    wrap:
      (activity) =>
      (...args) =>
        activity(...args).catch(deliver),
  };
}

async function report(engine: Engine, info: Info, failure: unknown, details: unknown): Promise<true> {
  const { namespace, converter, temporal } = engine;
  const { taskToken, activityId } = info;
  const context = { type: 'activity', namespace, activityId, workflowId: runIdOf(info), isLocal: false } as const;
  let payloads: Payload[] = [converter.payloadConverter.toPayload(details)];
  for (const codec of converter.payloadCodecs) payloads = await codec.encode(payloads, context);
  await callTemporal(engine, {}, () =>
    temporal.workflowService.respondActivityTaskFailed({
      namespace,
      taskToken,
      identity: temporal.options.identity,
      // A postponement holds no payload, so it needs no codec.
      failure: converter.failureConverter.errorToFailure(failure, converter.payloadConverter),
      lastHeartbeatDetails: { payloads },
    }),
  );
  return true;
}
