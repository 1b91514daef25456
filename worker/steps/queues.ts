/** Decides which of an app's queues a worker serves. */
import { placeOf, resourcesOf } from '../../activities/resources/registry.js';
import type { Engine } from '../../client/engine.js';
import { describeTaskQueue } from '../../client/task-queue.js';
import { choicesFor, show } from '../../common/text.js';
import { badOption, name as isName } from '../../contract/options/rules.js';
import type { Log } from '../../contract/log.js';
import { DEFAULT_QUEUE, taskQueueOf } from '../../contract/temporal/queues.js';
import type { App } from '../app/load.js';

interface QueueOptions {
  queue?: string | string[];
  servesEveryQueue?: boolean;
}

/** Whether the worker runs operations, and not only the steps of other queues. Throws if `queue` is not a list of names. */
export function servesOperations(options: QueueOptions): boolean {
  return askedFor(options).includes(DEFAULT_QUEUE);
}

/** The default queue, and then those that the app's steps name. */
export function queuesOf({ steps }: App): string[] {
  return [...new Set([DEFAULT_QUEUE, ...steps.map(({ policy }) => policy.queue ?? DEFAULT_QUEUE)])];
}

/** Throws if the worker was given a queue that has no steps, or if the app uses a queue that cannot work. */
export async function queuesToServe(engine: Engine, log: Log, app: App, options: QueueOptions): Promise<string[]> {
  const known = queuesOf(app);
  checkApp(engine, app, known);
  if (options.servesEveryQueue) return known;
  const queues = askedFor(options);
  for (const queue of queues.filter((each) => !known.includes(each))) {
    if (!(await hasBacklog(engine, queue))) throw unknownQueue(app, queue);
    log.warn(`No step names the queue ${show(queue)} any more, but calls from before a deploy still wait in it.`, {
      fix: 'Stop this worker when they have finished.',
    });
  }
  return queues;
}

function checkApp({ taskQueue }: Engine, app: App, queues: string[]): void {
  const sharing = app.steps.find(({ policy }) => policy.external?.taskQueue === taskQueue);
  if (sharing) {
    throw badOption(
      `The external step "${sharing.name}" has the queue ${show(taskQueue)}, which is this app's own task queue.`,
      "Give the activity's worker a task queue of its own, or the two would take each other's work.",
    );
  }
  const stray = resourcesOf(app.folder).find(({ queue = DEFAULT_QUEUE }) => !queues.includes(queue));
  if (stray?.queue !== undefined) {
    throw badOption(
      `${placeOf(stray)}: The resource is for the queue ${show(stray.queue)}, which no step names.`,
      choicesFor(stray.queue, queues),
    );
  }
}

function askedFor({ queue = DEFAULT_QUEUE }: QueueOptions): string[] {
  const queues = [queue].flat();
  if (queues.length === 0)
    throw badOption('The option "queue" of the worker is empty.', 'Name a queue, or leave it out.');
  for (const each of queues) isName(each, { owner: 'the worker', path: ['queue'] });
  // The first of a group of workers speaks for it, and only the default queue's knows about runs.
  return [...new Set([...queues.filter((each) => each === DEFAULT_QUEUE), ...queues])];
}

function hasBacklog(engine: Engine, queue: string): Promise<boolean> {
  return describeTaskQueue(engine, taskQueueOf(engine.taskQueue, queue), 'activity', { reportStats: true }).then(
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
  const known = queuesOf(app);
  return badOption(
    `No step of the app names the queue ${show(queue)}.`,
    known.length > 1 ? choicesFor(queue, known) : `Write step({ queue: '${queue}' }, fn), or leave the queue out.`,
  );
}
