import { helperId } from '../ids.js';

/** The queue of an app's operations, and of every step that names no other. */
export const DEFAULT_QUEUE = 'default';

/** The task queue in Temporal of one of an app's queues. It holds the app's own, so that no two apps share it. */
export function taskQueueOf(appTaskQueue: string, queue = DEFAULT_QUEUE): string {
  return queue === DEFAULT_QUEUE ? appTaskQueue : helperId(appTaskQueue, 'queue', queue);
}

/** Returns which of the app's queues a task queue is, or `undefined` if it is not the app's. */
export function queueOf(appTaskQueue: string, taskQueue: string): string | undefined {
  if (taskQueue === appTaskQueue) return DEFAULT_QUEUE;
  const prefix = taskQueueOf(appTaskQueue, '');
  return taskQueue.startsWith(prefix) ? taskQueue.slice(prefix.length) : undefined;
}
