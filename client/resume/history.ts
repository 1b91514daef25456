/** Collects the events of a run's history that a seed is made from. It decodes no value. */
import type { Payload } from '@temporalio/common';
import type { temporal } from '@temporalio/proto';
import { fromPatchId } from '../../contract/temporal/code-marker.js';
import { BUILT_IN, REVISION_2, SIGNAL } from '../../contract/temporal/formats.js';
import type { Engine } from '../engine.js';
import { type Execution, rawDescription } from '../status/execution.js';
import { eventsAfter, type HistoryEvent } from '../status/history.js';
import { buildIdIn } from '../temporal-internals/build-id.js';
import { localMarkerIn, localResultIn } from '../temporal-internals/local-activity-marker.js';
import { patchIdIn } from '../temporal-internals/patch-marker.js';

/** A step, a child or a timer. `began` and `ended` are the ids of events. */
export interface RecordedCall {
  type: 'step' | 'local' | 'child' | 'timer';
  name: string;
  /** For a timer, its summary. */
  args: Payload[];
  began: number;
  ended?: number;
  /** It is set if the call completed. */
  result?: { payload?: Payload };
  failure?: temporal.api.failure.v1.IFailure;
  /** The `StepNotes` of a canceled step. */
  notes?: Payload;
  /** The last heartbeat of a step that timed out or never ended. */
  heartbeat?: Payload;
  /** The id of the activity or the child. */
  id?: string;
  /** Whether a child's run was created. */
  hasStarted?: true;
}

export interface RecordedRun {
  args: Payload[];
  originalExecutionId?: string;
  isOfFirstRelease: boolean;
  /** The build id of the last worker that advanced the run, if any did. */
  buildId?: string;
  /** Whether the run ended on other code than that worker's own. */
  hasStayed?: boolean;
  /** The timer that the run failed in response to, if it did. */
  lastTimer?: RecordedCall;
  calls: RecordedCall[];
  signals: { name: string; at: number; args: Payload[] }[];
  callbackUrls: Payload[];
}

export async function readHistory(engine: Engine, run: Execution, signal?: AbortSignal): Promise<RecordedRun> {
  const recorded: RecordedRun = { args: [], isOfFirstRelease: true, calls: [], signals: [], callbackUrls: [] };
  const byEventId = new Map<number, RecordedCall>();
  let latest: RecordedCall | undefined;
  for await (const event of eventsAfter(engine, run, 0, signal)) {
    addOfRun(recorded, event);
    const begun = callBegunBy(event);
    if (begun) byEventId.set(begun.began, begun);
    const { eventId, ...end } = endIn(event) ?? {};
    const ended = byEventId.get(Number(eventId));
    if (ended) latest = Object.assign(ended, end);
    if (begun?.type === 'local' || event.workflowExecutionSignaledEventAttributes) latest = undefined;
    if (patchIdIn(event) === 'outlast-failed' && latest?.type === 'timer') recorded.lastTimer = latest;
  }
  const calls = [...byEventId.values()].filter(({ name }) => !name.startsWith(BUILT_IN));
  const unended = calls.filter(({ type, ended }) => type === 'step' && !ended);
  const pending = unended.length > 0 ? (await rawDescription(engine, run.id, signal)).pendingActivities : [];
  for (const step of unended) {
    step.heartbeat = pending.find(({ activityId }) => activityId === step.id)?.heartbeatDetails?.payloads?.[0];
  }
  return { ...recorded, calls };
}

function addOfRun(recorded: RecordedRun, event: HistoryEvent): void {
  const started = event.workflowExecutionStartedEventAttributes;
  if (started) recorded.args = started.input?.payloads ?? [];
  if (started) recorded.originalExecutionId = started.originalExecutionRunId ?? undefined;
  if (patchIdIn(event) === REVISION_2) recorded.isOfFirstRelease = false;
  const code = fromPatchId(patchIdIn(event));
  if (code) recorded.hasStayed = code.stayed !== undefined;
  recorded.buildId = buildIdIn(event) ?? recorded.buildId;
  const url = localMarkerIn(event)?.activity_type === `${BUILT_IN}callbackUrl` && localResultIn(event);
  if (url) recorded.callbackUrls.push(url);
  const { signalName: name, input } = event.workflowExecutionSignaledEventAttributes ?? {};
  if (name && (name === SIGNAL.callback || (name !== SIGNAL.cancel && !name.startsWith(BUILT_IN)))) {
    recorded.signals.push({ name, at: Number(event.eventId), args: input?.payloads ?? [] });
  }
}

function callBegunBy(event: HistoryEvent): RecordedCall | undefined {
  const began = Number(event.eventId);
  const step = event.activityTaskScheduledEventAttributes;
  if (step) {
    const name = step.activityType?.name ?? '';
    return { type: 'step', name, args: step.input?.payloads ?? [], began, id: step.activityId ?? '' };
  }
  const child = event.startChildWorkflowExecutionInitiatedEventAttributes;
  if (child)
    return {
      type: 'child',
      name: child.workflowType?.name ?? '',
      args: child.input?.payloads ?? [],
      began,
      id: child.workflowId ?? '',
    };
  const summary = event.timerStartedEventAttributes && event.userMetadata?.summary;
  if (summary) return { type: 'timer', name: '', args: [summary], began };
  const local = localMarkerIn(event);
  if (!local) return undefined;
  // A local step has one event, which is written when it ends.
  const failure = event.markerRecordedEventAttributes?.failure ?? undefined;
  const result = failure ? undefined : { payload: localResultIn(event) };
  const notes = failure?.canceledFailureInfo?.details?.payloads?.[0];
  const name = local.activity_type ?? '';
  return { type: 'local', name, args: [], began: began - 0.5, ended: began, result, failure, notes };
}

/** Returns what the event adds to the call that the event `eventId` began. */
function endIn(event: HistoryEvent): (Partial<RecordedCall> & { eventId: unknown }) | undefined {
  const ended = Number(event.eventId);
  const returned = event.activityTaskCompletedEventAttributes;
  if (returned)
    return { eventId: returned.scheduledEventId, ended, result: { payload: returned.result?.payloads?.[0] } };
  const failed = event.activityTaskFailedEventAttributes ?? event.activityTaskTimedOutEventAttributes;
  if (failed) {
    const heartbeat = failed.failure?.timeoutFailureInfo?.lastHeartbeatDetails?.payloads?.[0];
    return { eventId: failed.scheduledEventId, ended, failure: failed.failure ?? undefined, heartbeat };
  }
  const canceled = event.activityTaskCanceledEventAttributes;
  if (canceled) {
    // The details of a step that was between attempts are the server's own, and no codec has encoded them.
    const notes = Number(canceled.startedEventId) > 0 ? canceled.details?.payloads?.[0] : undefined;
    return { eventId: canceled.scheduledEventId, ended, notes };
  }
  const fired = event.timerFiredEventAttributes;
  return fired ? { eventId: fired.startedEventId, ended, result: {} } : childEndIn(event);
}

function childEndIn(event: HistoryEvent): ReturnType<typeof endIn> {
  const ended = Number(event.eventId);
  const started = event.childWorkflowExecutionStartedEventAttributes;
  if (started) return { eventId: started.initiatedEventId, hasStarted: true };
  const returned = event.childWorkflowExecutionCompletedEventAttributes;
  if (returned)
    return { eventId: returned.initiatedEventId, ended, result: { payload: returned.result?.payloads?.[0] } };
  const failed = event.childWorkflowExecutionFailedEventAttributes;
  if (failed) return { eventId: failed.initiatedEventId, ended, failure: failed.failure ?? undefined };
  const [canceled, terminated] = [
    event.childWorkflowExecutionCanceledEventAttributes,
    event.childWorkflowExecutionTerminatedEventAttributes,
  ];
  if (canceled) return { eventId: canceled.initiatedEventId, ended, failure: { canceledFailureInfo: {} } };
  if (terminated) return { eventId: terminated.initiatedEventId, ended, failure: { terminatedFailureInfo: {} } };
  const lost =
    event.childWorkflowExecutionTimedOutEventAttributes ?? event.startChildWorkflowExecutionFailedEventAttributes;
  return lost ? { eventId: lost.initiatedEventId, ended } : undefined;
}
