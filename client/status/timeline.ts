import { compact } from '../../common/compact.js';
import type { Timeline, TimelineEntry } from '../../contract/http/timeline.js';
import type { Engine } from '../engine.js';
import type { Execution, PendingStep } from './execution.js';
import { eventsAfter } from './history.js';
import { type HistorySize, settledSize } from './history-size.js';
import { TimelineBuilder, type BuiltTimeline } from './timeline-builder.js';
import { rateLimitWaits, toStep } from './to-run.js';

/** The runs whose history a process remembers having read, so that a refresh reads only what is new. */
const KEPT_STORIES = 50;

interface Kept {
  builder: TimelineBuilder;
  reading: Promise<void>;
  /** How much of the history has been read to its end. */
  read?: HistorySize;
}

const kept = new WeakMap<Engine, Map<string, Kept>>();

/** Needs no worker: the history gives what is over, and the execution's pending steps the rest. */
export async function readTimeline(engine: Engine, execution: Execution, signal?: AbortSignal): Promise<Timeline> {
  const builder = await storyOf(engine, execution, signal);
  const pending = new Map(execution.steps.map((step) => [step.activityId, step]));
  const entries = [...builder.told.values()].map((told) =>
    compact({ ...told.entry, rollback: builder.isRollback(told) || undefined, ...presentOf(told, pending, builder) }),
  );
  return compact({ entries, omitted: builder.omitted, ...builder.input });
}

async function storyOf(engine: Engine, execution: Execution, signal?: AbortSignal): Promise<TimelineBuilder> {
  const stories = kept.get(engine) ?? kept.set(engine, new Map()).get(engine)!;
  const { id, executionId } = execution;
  const known: Kept = stories.get(executionId) ?? {
    builder: new TimelineBuilder(engine, id),
    reading: Promise.resolve(),
  };
  stories.delete(executionId);
  stories.set(executionId, known);
  if (stories.size > KEPT_STORIES) stories.delete(stories.keys().next().value!);

  const { builder } = known;
  if (builder.closedAt) return builder;
  const size = await settledSize(engine, execution, signal);
  const catchUp = async (): Promise<void> => {
    const { events, bytes } = known.read ?? { events: 0, bytes: 0 };
    if (size.events <= events) return;
    const meanEventBytes = (size.bytes - bytes) / (size.events - events);
    for await (const event of eventsAfter(engine, execution, builder.lastEventId, signal, meanEventBytes)) {
      await builder.add(event);
    }
    known.read = size;
  };
  // One reader at a time. One that fails or hangs up leaves the story whole, up to the event that it reached.
  await (known.reading = known.reading.then(catchUp, catchUp));
  return builder;
}

/** What the history does not say of an unfinished entry. */
function presentOf(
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
