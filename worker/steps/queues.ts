/** Decides which of an app's queues a worker serves. */
import { callTemporal } from '../../client/call.js';
import type { Engine } from '../../client/engine.js';
import { choicesFor, show } from '../../common/text.js';
import { badOption, name as isName } from '../../contract/options/rules.js';
import type { Log } from '../../contract/log.js';
import { DEFAULT_QUEUE, taskQueueOf } from '../../contract/temporal/queues.js';
import type { App } from '../app/load.js';

interface QueueOptions {
  queue?: string | string[];
  servesEveryQueue?: boolean;
}

/** The value of `ACTIVITY` in Temporal's `TaskQueueType`. */
const ACTIVITIES = 2;

/** Whether the worker runs operations, and not only the steps of other queues. Throws if `queue` is not a list of names. */
export function servesOperations(options: QueueOptions): boolean {
  return askedFor(options).includes(DEFAULT_QUEUE);
}

/** The queues that the app's steps name. */
export function namedQueuesOf({ steps }: App): string[] {
  return [...new Set(steps.flatMap(({ policy }) => policy.queue ?? []))];
}

/** Returns the queues to serve besides the default one. Throws if the worker was given one that has no steps. */
export async function namedQueuesToServe(engine: Engine, log: Log, app: App, options: QueueOptions): Promise<string[]> {
  const sharing = app.steps.find(({ policy }) => policy.external?.taskQueue === engine.taskQueue);
  if (sharing) {
    throw badOption(
      `The external step "${sharing.name}" has the queue ${show(engine.taskQueue)}, which is this app's own task queue.`,
      "Give the activity's worker a task queue of its own, or the two would take each other's work.",
    );
  }
  const named = namedQueuesOf(app);
  if (options.servesEveryQueue) return named;
  const queues = askedFor(options).filter((queue) => queue !== DEFAULT_QUEUE);
  for (const queue of queues.filter((each) => !named.includes(each))) {
    if (!(await hasBacklog(engine, queue))) throw unknownQueue(app, queue);
    log.warn(`No step names the queue ${show(queue)} any more, but calls from before a deploy still wait in it.`, {
      fix: 'Stop this worker when they have finished.',
    });
  }
  return queues;
}

function askedFor({ queue = DEFAULT_QUEUE }: QueueOptions): string[] {
  const queues = [queue].flat();
  if (queues.length === 0) throw badOption('The option "queue" of the worker is empty.', 'Name a queue, or leave it out.');
  for (const each of queues) isName(each, { owner: 'the worker', path: ['queue'] });
  return [...new Set(queues)];
}

function hasBacklog(engine: Engine, queue: string): Promise<boolean> {
  return callTemporal(engine, {}, () =>
    engine.temporal.workflowService.describeTaskQueue({
      namespace: engine.namespace,
      taskQueue: { name: taskQueueOf(engine.taskQueue, queue) },
      taskQueueType: ACTIVITIES,
      reportStats: true,
    }),
  ).then(
    ({ stats }) => Number(stats?.approximateBacklogCount ?? 0) > 0,
    () => false,
  );
}

function unknownQueue(app: App, queue: string): Error {
  const external = app.steps.find(({ policy }) => policy.external?.taskQueue === queue);
  if (external) {
    return badOption(
      `The queue ${show(queue)} belongs to the external step "${external.name}", which Outlast does not run.`,
      'Start the Temporal worker that has that activity.',
    );
  }
  const named = namedQueuesOf(app);
  return badOption(
    `No step of the app names the queue ${show(queue)}.`,
    named.length > 0 ? choicesFor(queue, [DEFAULT_QUEUE, ...named]) : `Write step({ queue: '${queue}' }, fn), or leave the queue out.`,
  );
}
