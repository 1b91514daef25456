import { compact } from '../../common/compact.js';
import { setRecent } from '../../common/set-recent.js';
import type { Timeline, TimelineEntry } from '../../contract/http/timeline.js';
import type { Engine } from '../engine.js';
import type { Execution, PendingStep } from './execution.js';
import { eventsAfter } from './history.js';
import { type HistorySize, settledSize } from './history-size.js';
import { TimelineBuilder, type BuiltTimeline } from './timeline-builder.js';
import { rateLimitWaits, toStep } from './to-run.js';

/** A process caches the timelines of this many runs, so that a refresh reads only new events. */
const MAX_CACHED_TIMELINES = 50;

interface CachedTimeline {
  builder: TimelineBuilder;
  reading: Promise<void>;
  /** How much of the history has been read to its end. */
  read?: HistorySize;
}

const caches = new WeakMap<Engine, Map<string, CachedTimeline>>();

/** Needs no worker: finished entries come from the history, and the rest from the execution's pending steps. */
export async function readTimeline(engine: Engine, execution: Execution, signal?: AbortSignal): Promise<Timeline> {
  const builder = await updatedBuilderOf(engine, execution, signal);
  const pending = new Map(execution.steps.map((step) => [step.activityId, step]));
  const entries = [...builder.entries.values()].map((built) =>
    compact({
      ...built.entry,
      rollback: builder.isRollback(built) || undefined,
      ...currentStateOf(built, pending, builder),
    }),
  );
  return compact({
    entries,
    omitted: builder.omitted,
    generation: execution.facts.continued?.generation,
    ...builder.input,
  });
}

async function updatedBuilderOf(engine: Engine, execution: Execution, signal?: AbortSignal): Promise<TimelineBuilder> {
  const timelines = caches.get(engine) ?? caches.set(engine, new Map()).get(engine)!;
  const { id, executionId } = execution;
  const cached: CachedTimeline = timelines.get(executionId) ?? {
    builder: new TimelineBuilder(engine, id),
    reading: Promise.resolve(),
  };
  setRecent(timelines, executionId, cached, MAX_CACHED_TIMELINES);

  const { builder } = cached;
  if (builder.closedAt) return builder;
  const size = await settledSize(engine, execution, signal);
  const catchUp = async (): Promise<void> => {
    const { events, bytes } = cached.read ?? { events: 0, bytes: 0 };
    if (size.events <= events) return;
    const meanEventBytes = (size.bytes - bytes) / (size.events - events);
    for await (const event of eventsAfter(engine, execution, builder.lastEventId, signal, meanEventBytes)) {
      await builder.add(event);
    }
    cached.read = size;
  };
  // Readers take turns. If one fails or disconnects, the cached timeline is still valid up to the last event that it
  // read.
  await (cached.reading = cached.reading.then(catchUp, catchUp));
  return builder;
}

/** Returns the current state of an unfinished entry, which the history does not record. */
function currentStateOf(
  { entry, activityId }: BuiltTimeline,
  pending: Map<string, PendingStep>,
  { closedAt }: TimelineBuilder,
): Partial<TimelineEntry> {
  if (entry.finishedAt) return {};
  if (closedAt) return { status: 'ended', finishedAt: closedAt };
  const step = activityId === undefined ? undefined : pending.get(activityId);
  if (!step) return {};
  const { attempt: attempts, lastError, progress, nextAttemptAt } = toStep(step, Date.now());
  const between = lastError ? 'retrying' : entry.poll && step.attempt > 1 ? 'waiting' : 'queued';
  const status =
    rateLimitWaits(step, Date.now()).length > 0 ? 'waiting' : step.dueMs === undefined ? 'running' : between;
  return { status, attempts, lastError, progress, nextAttemptAt };
}
