import { compact } from '../../common/compact.js';
import { setRecent } from '../../common/set-recent.js';
import type { Timeline, TimelineEntry } from '../../contract/http/timeline.js';
import type { TimelineOptions } from '../../contract/inspection.js';
import type { Engine } from '../engine.js';
import { entryId } from './entry-id.js';
import type { Execution, PendingStep } from './execution.js';
import { eventsAfter } from './history.js';
import { type HistorySize, settledSize } from './history-size.js';
import { TimelineBuilder, type BuiltTimeline } from './timeline-builder.js';
import { TimelinePage } from './timeline-page.js';
import { rateLimitWaits, toStep } from './to-run.js';

/** A process caches this many timelines and entries, so that a refresh reads only new events. */
const MAX_CACHED = { timelines: 50, entries: 60_000 };

interface CachedTimeline {
  builder: TimelineBuilder;
  reading: Promise<void>;
  /** How much of the history has been read to its end. */
  read?: HistorySize;
}

const caches = new WeakMap<Engine, Map<string, CachedTimeline>>();

/** Needs no worker: finished entries come from the history, and the rest from the execution's pending steps. */
export async function readTimeline(
  engine: Engine,
  execution: Execution,
  options: TimelineOptions = {},
): Promise<Timeline> {
  const generation = execution.facts.continued?.generation;
  const page = (options.after ?? options.limit) === undefined ? undefined : new TimelinePage(options, generation);
  const builder = await updatedBuilderOf(engine, execution, options.signal, page);
  const { shown, hasMore } = page?.of(builder.all) ?? { shown: [...builder.entries.values()] };
  const pending = new Map(execution.steps.map((step) => [step.activityId, step]));
  const entries = shown.map((built) =>
    compact({
      ...built.entry,
      id: entryId(built.entry.id, generation),
      rollback: builder.isRollback(built) || undefined,
      ...currentStateOf(built, pending, builder),
    }),
  );
  return compact({
    entries,
    omitted: page ? 0 : builder.omitted,
    hasMore,
    resumed: builder.resumed,
    generation,
    ...builder.input,
  });
}

function cachedTimelineOf(engine: Engine, { id, executionId }: Execution): CachedTimeline {
  const timelines = caches.get(engine) ?? caches.set(engine, new Map()).get(engine)!;
  const cached = timelines.get(executionId) ?? { builder: new TimelineBuilder(engine, id), reading: Promise.resolve() };
  setRecent(timelines, executionId, cached, MAX_CACHED.timelines);
  let entries = 0;
  for (const [key, { builder }] of [...timelines].reverse()) {
    entries += builder.all.length;
    if (entries > MAX_CACHED.entries && key !== executionId) timelines.delete(key);
  }
  return cached;
}

async function updatedBuilderOf(
  engine: Engine,
  execution: Execution,
  signal?: AbortSignal,
  page?: TimelinePage,
): Promise<TimelineBuilder> {
  const cached = cachedTimelineOf(engine, execution);
  const { builder } = cached;
  if (builder.closedAt || page?.isFinalIn(builder.all)) return builder;
  const size = await settledSize(engine, execution, signal);
  const catchUp = async (): Promise<void> => {
    const { events, bytes } = cached.read ?? { events: 0, bytes: 0 };
    if (size.events <= events) return;
    const meanEventBytes = (size.bytes - bytes) / (size.events - events);
    const { lastEventId } = builder;
    // Many new events are read from the start, because reading backwards holds them all in memory.
    const from = lastEventId < size.events / 2 ? 0 : lastEventId;
    for await (const event of eventsAfter(engine, execution, from, signal, meanEventBytes)) {
      if (Number(event.eventId) > lastEventId) await builder.add(event);
      // Only the first read ends early, or every page would read the start of the history again.
      if (lastEventId === 0 && page?.isFinalIn(builder.all)) return;
    }
    cached.read = size;
  };
  // Readers take turns. If one fails or disconnects, the cached timeline is still valid up to the last event that it
  // read.
  await (cached.reading = cached.reading.then(catchUp, catchUp));
  return builder;
}

/** Returns the current state of an unfinished entry, which the history does not record. */
export function currentStateOf(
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
