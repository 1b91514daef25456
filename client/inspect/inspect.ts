import type { Payload } from '@temporalio/common';
import { compact } from '../../common/compact.js';
import { show } from '../../common/text.js';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { isInspectable } from '../../contract/http/timeline.js';
import type { InspectedValue, InspectOptions, StepDetails } from '../../contract/inspection.js';
import type { BatchReply } from '../../contract/temporal/batch.js';
import { externalNthIn } from '../../contract/temporal/external.js';
import { notesIn } from '../../contract/temporal/failure.js';
import type { StepReply } from '../../contract/temporal/formats.js';
import { pointerIn } from '../../storage/values.js';
import { decode } from '../call.js';
import type { Engine } from '../engine.js';
import { parseEntryId } from '../status/entry-id.js';
import { type Execution, rawDescription } from '../status/execution.js';
import { decodeFailure, type HistoryEvent } from '../status/history.js';
import { currentStateOf } from '../status/timeline.js';
import { TimelineBuilder } from '../status/timeline-builder.js';
import { localMarkerIn, localResultIn } from '../temporal-internals/local-activity-marker.js';
import { optionalTsToMs } from '../temporal-internals/timestamps.js';
import { type Failure, inspectError } from './error.js';
import { eventsOfEntry, generationOf, startOf } from './events.js';
import { inspectLogs } from './logs.js';
import { inspectValue } from './value.js';

const LOCAL_ARGUMENT: InspectedValue = { omitted: 'not_kept', note: "Temporal does not keep a local step's argument." };

/** What Temporal has recorded of one step or child. Nothing in it is decoded. */
interface Recorded {
  args?: Payload[] | null;
  result?: Payload;
  failure?: Failure | null;
  lastFailure?: Failure | null;
  /** When its newest attempt began, and which of Temporal's attempts that is. */
  beganMs?: number;
  attempt?: number | null;
  localId?: string;
}

/** Reads only Temporal and the storage, so it needs no worker and adds nothing to the run. */
export async function inspectEntry(
  engine: Engine,
  execution: Execution,
  id: string,
  { full, signal }: InspectOptions = {},
): Promise<StepDetails> {
  const runId = execution.id;
  const place = parseEntryId(id);
  const generation = place.index < 0 ? await generationOf(engine, execution, place.generation, signal) : undefined;
  const events = generation ? await eventsOfEntry(engine, generation, place.eventId, signal) : [];
  const builder = new TimelineBuilder(engine, runId);
  for (const event of events) await builder.add(event);
  const [built] = builder.all;
  if (!generation || !built || !isInspectable(built.entry)) {
    throw new OutlastError('invalid_request', `The run ${show(runId)} has no step or child ${show(id)}.`, {
      fix: "Give the id of a step or a child from the run's timeline.",
    });
  }

  const pending = new Map(execution.steps.map((step) => [step.activityId, step]));
  const entry = { ...built.entry, ...currentStateOf(built, pending, builder), id };
  const recorded = Object.assign({}, ...events.map(recordedIn)) as Recorded;
  const step = built.activityId === undefined || entry.finishedAt ? undefined : pending.get(built.activityId);
  if (step) {
    const { pendingActivities } = await rawDescription(engine, runId, signal);
    // A later attempt's stack would not belong to the entry's error.
    const now = pendingActivities.find((each) => each.activityId === step.activityId && each.attempt === step.attempt);
    if (!step.heartbeat?.rateLimit?.error) recorded.lastFailure = now?.lastFailure;
    if (entry.status === 'running') recorded.beganMs = optionalTsToMs(now?.lastStartedTime);
  }

  const calledMs = Date.parse(entry.startedAt);
  const endedMs = entry.finishedAt === undefined ? undefined : Date.parse(entry.finishedAt);
  const { beganMs } = recorded;
  const isExternal = externalNthIn(built.activityId) !== undefined;
  // A child, an external step and a step called through Temporal's own API return the bare result.
  const hasReply = entry.kind === 'step' && (entry.local === true || (!isExternal && recorded.args?.[1] !== undefined));
  const unwrap = hasReply ? (reply: unknown): unknown => resultIn(reply, entry.offset !== undefined) : undefined;
  const activityId = recorded.localId ?? built.activityId;
  const end = endedMs === undefined ? undefined : { atMs: endedMs, attempt: recorded.attempt ?? 1 };

  const [argument, result, error, lastError, logs] = await Promise.all([
    entry.local ? LOCAL_ARGUMENT : inspectValue(engine, runId, recorded.args?.[0], { full }),
    entry.status === 'succeeded' ? inspectValue(engine, runId, recorded.result, { full, unwrap }) : undefined,
    inspectError(engine, runId, entry.error, recorded.failure, isExternal),
    inspectError(engine, runId, entry.lastError, recorded.lastFailure, isExternal),
    activityId === undefined
      ? { logs: [] }
      : inspectLogs(engine, { ...generation, runId, activityId, name: entry.name ?? '' }, end, signal),
  ]);
  // A step that was canceled between attempts, or left behind by its run, has no recorded end of an attempt.
  const durationMs = beganMs === undefined || entry.status === 'ended' ? undefined : (endedMs ?? Date.now()) - beganMs;
  return compact({
    ...entry,
    waitedMs: beganMs === undefined ? undefined : Math.max(0, beganMs - calledMs),
    durationMs: entry.local ? await localDurationOf(engine, runId, recorded) : durationMs && Math.max(0, durationMs),
    argument,
    result,
    error,
    lastError,
    ...logs,
  });
}

function recordedIn(event: HistoryEvent): Recorded {
  const called =
    event.activityTaskScheduledEventAttributes ?? event.startChildWorkflowExecutionInitiatedEventAttributes;
  if (called) return { args: called.input?.payloads };
  if (startOf(event) > 0) {
    const { lastFailure, attempt } = event.activityTaskStartedEventAttributes ?? {};
    return { beganMs: optionalTsToMs(event.eventTime), lastFailure, attempt };
  }
  const local = localMarkerIn(event);
  const returned = event.activityTaskCompletedEventAttributes ?? event.childWorkflowExecutionCompletedEventAttributes;
  const failed =
    event.activityTaskFailedEventAttributes ??
    event.activityTaskTimedOutEventAttributes ??
    event.childWorkflowExecutionFailedEventAttributes ??
    event.markerRecordedEventAttributes;
  const result = local ? localResultIn(event) : returned?.result?.payloads?.[0];
  return compact({ result, failure: failed?.failure, localId: local?.activity_id });
}

/** A run of the first release has none, and a result in storage is not loaded for it. */
async function localDurationOf(
  engine: Engine,
  runId: string,
  { result, failure }: Recorded,
): Promise<number | undefined> {
  if (failure) return notesIn(await decodeFailure(engine, runId, failure)).tookMs;
  return result && !pointerIn(result) ? (await decode<StepReply>(engine, runId, result))?.tookMs : undefined;
}

function resultIn(reply: unknown, isBatch: boolean): unknown {
  const { result } = reply as StepReply;
  return isBatch && !Array.isArray(result) ? (result as BatchReply).outcomes : result;
}
