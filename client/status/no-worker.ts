import { show } from '../../common/text.js';
import type { Problem } from '../../contract/run.js';
import { externalNthIn } from '../../contract/temporal/external.js';
import { DEFAULT_QUEUE, queueOf } from '../../contract/temporal/queues.js';
import type { Engine } from '../engine.js';
import { describeTaskQueue, type QueueType } from '../task-queue.js';
import { optionalTsToMs } from '../temporal-internals/timestamps.js';
import type { Execution, PendingStep } from './execution.js';

/** If work has waited this long and no worker has polled in that time, no worker is available. */
const NO_WORKER_AFTER_MS = 3000;
const POLLERS_CACHED_MS = 1000;

const isStale = (sinceMs?: number): boolean => sinceMs !== undefined && Date.now() - sinceMs > NO_WORKER_AFTER_MS;

/** Returns `no_worker` if the run has work in a queue that no worker is polling. */
export async function unservedProblem(engine: Engine, { task, steps }: Execution): Promise<Problem | undefined> {
  const app = engine.taskQueue;
  if (isStale(task?.waitingSinceMs) && isStale(await lastPollMs(engine, app, 'workflow'))) return noWorker(app);
  const waiting = new Map(steps.filter(({ dueMs }) => isStale(dueMs)).map((step) => [step.taskQueue, step]));
  for (const step of waiting.values()) {
    // If the server does not say where an external step waits, the app's own workers are no evidence.
    const taskQueue = step.taskQueue ?? (externalNthIn(step.activityId) === undefined ? app : undefined);
    if (taskQueue && isStale(await lastPollMs(engine, taskQueue, 'activity'))) return noWorker(app, step);
  }
  return undefined;
}

function noWorker(appTaskQueue: string, { name, taskQueue = appTaskQueue }: Partial<PendingStep> = {}): Problem {
  const problem = (where: string, fix: string): Problem => ({
    code: 'no_worker',
    message: `No worker is taking work from the ${where}: none is running, or all are full.`,
    fix,
  });
  const queue = queueOf(appTaskQueue, taskQueue);
  if (queue === DEFAULT_QUEUE) {
    return problem(`task queue ${show(taskQueue)}`, 'Start one with `outlast worker`, or raise its --concurrency.');
  }
  return queue === undefined
    ? problem(
        `task queue ${show(taskQueue)}, where the external step ${show(name)} waits`,
        'Start the Temporal worker that has this activity, on that task queue and in this namespace.',
      )
    : problem(
        `queue ${show(queue)}, where the step ${show(name)} waits`,
        `Start one with \`outlast worker --queue ${queue}\`, or raise its --concurrency.`,
      );
}

const lastPolls = new WeakMap<Engine, Map<string, { askedMs: number; lastPoll: Promise<number> }>>();

/** Temporal lists a poller for minutes after it has exited, so only the time of its last poll is reliable. */
function lastPollMs(engine: Engine, taskQueue: string, type: QueueType): Promise<number> {
  const cache = lastPolls.get(engine) ?? lastPolls.set(engine, new Map()).get(engine)!;
  const key = `${type} ${taskQueue}`;
  const cached = cache.get(key);
  if (cached && Date.now() - cached.askedMs < POLLERS_CACHED_MS) return cached.lastPoll;
  const lastPoll = describeTaskQueue(engine, taskQueue, type).then(
    ({ pollers }) => Math.max(0, ...pollers.map((poller) => optionalTsToMs(poller.lastAccessTime) ?? 0)),
    // A diagnosis that cannot be made must not fail the status that it adds to.
    () => Date.now(),
  );
  cache.set(key, { askedMs: Date.now(), lastPoll });
  return lastPoll;
}
