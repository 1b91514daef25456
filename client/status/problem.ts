import { optionalTsToMs } from '@temporalio/common/time';
import type { Problem } from '../../contract/run.js';
import { clip, show } from '../../contract/values/text.js';
import { callTemporal } from '../call.js';
import type { Engine } from '../engine.js';
import type { Execution } from './execution.js';
import { decodeFailure, unhandledEvents } from './history.js';

/** Work that has waited this long, while no worker asked for any, has no worker. */
const NO_WORKER_AFTER_MS = 3000;
const POLLERS_CACHED_MS = 1000;

const QUEUE_TYPE = { workflow: 1, activity: 2 } as const;
type QueueType = keyof typeof QUEUE_TYPE;

/** The values of Temporal's `WorkflowTaskFailedCause` that blame the code: unhandled failure, nondeterminism. */
const CODE_AT_FAULT = [14, 24];

/** Why an unfinished run is not moving, if it is not. A healthy run costs no call. */
export async function problemOf(
  engine: Engine,
  execution: Execution,
  signal?: AbortSignal,
): Promise<Problem | undefined> {
  const { task, steps } = execution;
  // A dead worker also leaves a task on its second attempt, so only the history can tell.
  const failing = task && task.attempt > 1 ? await failingTask(engine, execution, signal) : undefined;
  if (failing) return failing;
  const stale = (sinceMs?: number): boolean => sinceMs !== undefined && Date.now() - sinceMs > NO_WORKER_AFTER_MS;
  const starved =
    (stale(task?.waitingSinceMs) && stale(await lastPollMs(engine, 'workflow'))) ||
    (steps.some((step) => stale(step.dueMs)) && stale(await lastPollMs(engine, 'activity')));
  if (!starved) return undefined;
  return {
    code: 'no_worker',
    message: `No worker is taking work from the task queue ${show(engine.taskQueue)}: none is running, or all are full.`,
    fix: 'Start one with `outlast worker`, or raise its --concurrency. The run then goes on by itself.',
  };
}

async function failingTask(engine: Engine, execution: Execution, signal?: AbortSignal): Promise<Problem | undefined> {
  const { id, type } = execution;
  for await (const { workflowTaskFailedEventAttributes: failed } of unhandledEvents(engine, execution, signal)) {
    if (!failed || !CODE_AT_FAULT.includes(failed.cause ?? 0)) continue;
    const problem = replayProblem(type, (await decodeFailure(engine, id, failed.failure))?.message ?? '');
    return { ...problem, fix: `${problem.fix} The run then goes on by itself.` };
  }
  return undefined;
}

/** Why some code cannot advance a run, from what Temporal's SDK says of it. */
export function replayProblem(operation: string, reason: string): Problem {
  if (reason.includes('no such function is exported')) {
    return {
      code: 'unknown_operation',
      message: `The app has no operation named ${show(operation)}.`,
      fix: 'Deploy code that exports it, and keep it there until its runs have finished.',
    };
  }
  const [, recorded, called] = /scheduled event '(.*?)' does not match .*? command '(.*?)'/.exec(reason) ?? [];
  const thrown = /message: "((?:[^"\\]|\\.)+)"/.exec(reason)?.[1];
  const why = called
    ? `It calls the step '${called}' where the run called '${recorded}'.`
    : clip(thrown ?? reason, 500);
  return {
    code: 'cannot_replay',
    message: `The code cannot continue this run. ${why}`,
    fix: reason.includes('Unhandled Promise rejection')
      ? 'Deploy code that awaits that promise as soon as it is made, as Promise.all does.'
      : "Deploy the code that the run started on, or guard the change with patched() from '@temporalio/workflow'.",
  };
}

const lastPolls = new WeakMap<Engine, Partial<Record<QueueType, { askedMs: number; answer: Promise<number> }>>>();

/** Temporal lists a poller for minutes after it has gone, so only the time of its last poll says anything. */
function lastPollMs(engine: Engine, type: QueueType): Promise<number> {
  const cached = lastPolls.get(engine)?.[type];
  if (cached && Date.now() - cached.askedMs < POLLERS_CACHED_MS) return cached.answer;
  const answer = callTemporal(engine, {}, () =>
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
  lastPolls.set(engine, { ...lastPolls.get(engine), [type]: { askedMs: Date.now(), answer } });
  return answer;
}
