/** Tells Temporal what a dead worker can no longer do, so that other workers get its work without waiting for a timeout. */
import { callTemporal } from '../../client/call.js';
import type { Engine } from '../../client/engine.js';
import { eventsNewestFirst, type HistoryEvent } from '../../client/status/history.js';
import { throughOutages } from '../../contract/errors/outages.js';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { toFailure } from '../../contract/temporal/failure.js';
import { workflowTaskToken } from '../temporal-internals/workflow-task-token.js';
import type { HeldRun } from './notes.js';

/** The value of `STICKY` in Temporal's `TaskQueueKind`. */
const STICKY = 2;
/** The value of `FORCE_CLOSE_COMMAND` in Temporal's `WorkflowTaskFailedCause`, which does not blame the run's code. */
const FORCE_CLOSE = 17;
const RUNS_AT_ONCE = 8;
/** After this long, Temporal has moved a waiting task to the shared queue by itself. */
const STICKY_TIMEOUT_MS = 1000;

/** Ends the attempts, which Temporal then retries. Returns how many were still running. */
export async function releaseSteps(engine: Engine, taskTokens: Buffer[]): Promise<number> {
  const failure = toFailure(new OutlastError('worker_lost', 'The worker that ran the step died.'), 1);
  failure.stack = '';
  // A token names one attempt, so one that is stale is simply refused.
  const outcomes = await Promise.allSettled(
    taskTokens.map((token) => callTemporal(engine, {}, () => engine.temporal.activity.fail(token, failure))),
  );
  return outcomes.filter(({ status }) => status === 'fulfilled').length;
}

/**
 * Temporal sends a run's workflow tasks to the sticky queue of the worker that has it in memory. This fails the tasks that
 * the dead worker had begun or that wait in its queue, and sends later ones to the shared queue. It never rejects: a run
 * for which a call fails continues after Temporal's timeout.
 */
export async function releaseRuns(engine: Engine, runs: HeldRun[], namespaceId: string): Promise<void> {
  const { namespace } = engine;
  const service = engine.temporal.workflowService;
  const stickyQueues = new Set<string>();
  const takingOut: Promise<unknown>[] = [];
  const failTask = (taskToken: Uint8Array): Promise<unknown> =>
    callTemporal(engine, {}, () => service.respondWorkflowTaskFailed({ namespace, taskToken, cause: FORCE_CLOSE }));

  /** Only a queue that has a task is polled, because a poll that is cut off can lose one that is on its way. */
  async function failWaitingTask(name: string, identity: string): Promise<void> {
    const signal = AbortSignal.timeout(STICKY_TIMEOUT_MS);
    const poll = { namespace, identity, taskQueue: { name, kind: STICKY, normalName: engine.taskQueue } };
    const { taskToken } = await callTemporal(engine, { signal }, () => service.pollWorkflowTaskQueue(poll));
    if (taskToken.length > 0) await failTask(taskToken);
  }

  async function release(run: HeldRun): Promise<unknown> {
    const { identity } = run;
    const { queue, started, isCompleted } = await lastTaskOf(engine, run);
    if (queue?.startsWith(`${identity}-`)) {
      stickyQueues.add(queue);
      // A reset would leave the task where it is, and make it impossible to take out.
      if (!started) return takingOut.push(failWaitingTask(queue, identity).catch(() => {}));
    }
    if (started?.workflowTaskStartedEventAttributes?.identity !== identity) return;
    if (!isCompleted) return failTask(workflowTaskToken(namespaceId, run, started));
    const execution = { workflowId: run.id, runId: run.executionId };
    return callTemporal(engine, {}, () => service.resetStickyTaskQueue({ namespace, execution }));
  }

  const remaining = runs.values();
  const releaseRemaining = async (): Promise<void> => {
    for (const run of remaining) await release(run).catch(() => {});
  };
  await Promise.all(Array.from({ length: RUNS_AT_ONCE }, releaseRemaining));
  await Promise.all(takingOut);
  // This covers the runs that the worker had dropped from memory, of which there is no note.
  for (const stickyTaskQueue of stickyQueues) {
    const request = { namespace, stickyTaskQueue, reason: 'The worker died.' };
    await callTemporal(engine, {}, () => service.shutdownWorker(request)).catch(() => {});
  }
}

/** Waits out an outage, which may be what the worker died of. */
export async function namespaceIdOf(engine: Engine): Promise<string> {
  const { namespace, temporal, closing } = engine;
  const describe = (): ReturnType<typeof temporal.workflowService.describeNamespace> =>
    temporal.workflowService.describeNamespace({ namespace });
  return (await throughOutages(() => callTemporal(engine, {}, describe), closing.signal)).namespaceInfo?.id ?? '';
}

interface LastTask {
  /** The sticky queue that it was sent to, if any. */
  queue?: string;
  started?: HistoryEvent;
  isCompleted?: boolean;
}

async function lastTaskOf(engine: Engine, run: HeldRun): Promise<LastTask> {
  const task: LastTask = {};
  for await (const event of eventsNewestFirst(engine, run)) {
    if (event.workflowTaskCompletedEventAttributes) task.isCompleted = true;
    if (event.workflowTaskStartedEventAttributes) task.started = event;
    const queue = event.workflowTaskScheduledEventAttributes?.taskQueue;
    if (queue) return queue.kind === STICKY ? { ...task, queue: queue.name ?? undefined } : task;
  }
  return task;
}
