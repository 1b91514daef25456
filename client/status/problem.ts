import type { Problem } from '../../contract/run.js';
import { RECORD_FAILURE_SIGNAL } from '../../contract/temporal/task-failures.js';
import { show } from '../../common/text.js';
import { callTemporal } from '../call.js';
import type { Engine } from '../engine.js';
import { deadlockOf } from '../flow/deadlock.js';
import { type Execution, findWorkflow, type PendingStep } from './execution.js';
import { unhandledEvents } from './history.js';
import { lastingFailure, oldWorkersProblem, replayProblem, storageProblem } from './replay-problem.js';
import { stuckIn, stuckProblem } from './stuck.js';
import { pausedProblem } from '../temporal-internals/pause.js';
import { optionalTsToMs } from '../temporal-internals/timestamps.js';

/** If work has waited this long and no worker has polled in that time, no worker is available. */
const NO_WORKER_AFTER_MS = 3000;
/** A step is handed back twice a second, so this many times take as long as `NO_WORKER_AFTER_MS`. */
const HANDED_BACK_TIMES = 6;
const POLLERS_CACHED_MS = 1000;

const QUEUE_TYPE = { workflow: 1, activity: 2 } as const;
type QueueType = keyof typeof QUEUE_TYPE;

/**
 * Returns the reason why an unfinished run is not progressing, if any. A healthy run costs no call, unless it could be
 * in a deadlock.
 */
export async function problemOf(
  engine: Engine,
  execution: Execution,
  signal?: AbortSignal,
): Promise<Problem | undefined> {
  const { task, steps } = execution;
  const paused = pausedProblem(execution);
  if (paused) return paused;
  // A dead worker also leaves a task on its second attempt, so only the history can tell.
  const failing = task && task.attempt > 1 ? await failingTask(engine, execution, signal) : undefined;
  if (failing) return failing;
  const stale = (sinceMs?: number): boolean => sinceMs !== undefined && Date.now() - sinceMs > NO_WORKER_AFTER_MS;
  const starved =
    (stale(task?.waitingSinceMs) && stale(await lastPollMs(engine, 'workflow'))) ||
    (steps.some((step) => stale(step.dueMs)) && stale(await lastPollMs(engine, 'activity')));
  if (!starved) {
    if (hasOnlyOldWorkers(execution)) return withAutoResumeNote(oldWorkersProblem());
    const lacksValue = steps.some(({ worker, lastError }) => !worker && lastError?.code === 'storage_missing');
    return lacksValue ? withAutoResumeNote(storageProblem()) : deadlockOf(engine, execution);
  }
  return {
    code: 'no_worker',
    message: `No worker is taking work from the task queue ${show(engine.taskQueue)}: none is running, or all are full.`,
    fix: 'Start one with `outlast worker`, or raise its --concurrency. The run then goes on by itself.',
  };
}

/** An old worker also hands back a step of a run that really is stopping, but then only for a moment. */
function hasOnlyOldWorkers({ steps, state, cancelRequested }: Execution): boolean {
  const isHandedBack = ({ handedBack, worker, heartbeat }: PendingStep): boolean =>
    handedBack === true && !worker && (heartbeat?.idle ?? 0) >= HANDED_BACK_TIMES;
  return steps.some(isHandedBack) && !state.error && !cancelRequested;
}

async function failingTask(engine: Engine, execution: Execution, signal?: AbortSignal): Promise<Problem | undefined> {
  for await (const event of unhandledEvents(engine, execution, signal)) {
    const stuck = await stuckIn(engine, execution.id, event);
    if (stuck) return withAutoResumeNote(stuckProblem(execution.id, stuck.reason));
    const failed = event.workflowTaskFailedEventAttributes;
    const reason = failed ? lastingFailure(failed) : undefined;
    if (reason !== undefined) return withAutoResumeNote(replayProblem(execution, reason));
  }
  return undefined;
}

/**
 * A worker calls this when it fails the run's workflow task. Temporal records only the end of a task's first attempt,
 * so if that was a timeout, the status would never show the failure.
 */
export async function revealFailure(engine: Engine, id: string): Promise<void> {
  const execution = await findWorkflow(engine, id);
  if (!execution?.task || execution.task.attempt === 1 || (await failingTask(engine, execution))) return;
  const handle = engine.temporal.workflow.getHandle(id, execution.executionId);
  await callTemporal(engine, { runId: id }, () => handle.signal(RECORD_FAILURE_SIGNAL));
}

function withAutoResumeNote(problem: Problem): Problem {
  return { ...problem, fix: `${problem.fix} The run then goes on by itself.` };
}

const lastPolls = new WeakMap<Engine, Partial<Record<QueueType, { askedMs: number; lastPoll: Promise<number> }>>>();

/** Temporal lists a poller for minutes after it has exited, so only the time of its last poll is reliable. */
function lastPollMs(engine: Engine, type: QueueType): Promise<number> {
  const cached = lastPolls.get(engine)?.[type];
  if (cached && Date.now() - cached.askedMs < POLLERS_CACHED_MS) return cached.lastPoll;
  const lastPoll = callTemporal(engine, {}, () =>
    engine.temporal.workflowService.describeTaskQueue({
      namespace: engine.namespace,
      taskQueue: { name: engine.taskQueue },
      taskQueueType: QUEUE_TYPE[type],
    }),
  ).then(
    ({ pollers }) => Math.max(0, ...pollers.map((poller) => optionalTsToMs(poller.lastAccessTime) ?? 0)),
    // A diagnosis that cannot be made must not fail the status that it adds to.
    () => Date.now(),
  );
  lastPolls.set(engine, { ...lastPolls.get(engine), [type]: { askedMs: Date.now(), lastPoll } });
  return lastPoll;
}
