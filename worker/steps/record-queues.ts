import type { Engine } from '../../client/engine.js';
import { recordTaskQueues } from '../../client/overview/queue-names.js';
import { messageOf } from '../../common/text.js';
import type { Log } from '../../contract/log.js';
import { taskQueueOf } from '../../contract/temporal/queues.js';
import type { App } from '../app/load.js';

/** Tells the overview, in the background, which queues the app's steps use. Most apps have none, and write nothing. */
export function recordQueues(engine: Engine, { steps }: App, log: Log): void {
  const all = steps.map(({ policy }) => policy.external?.taskQueue ?? taskQueueOf(engine.taskQueue, policy.queue));
  const others = all.filter((taskQueue) => taskQueue !== engine.taskQueue);
  recordTaskQueues(engine, others).catch((error: unknown) =>
    log.debug(`The overview may lack a queue, because its name could not be stored: ${messageOf(error)}`),
  );
}
