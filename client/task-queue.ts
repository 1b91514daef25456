import type { temporal } from '@temporalio/proto';
import { callTemporal } from './call.js';
import type { Engine } from './engine.js';

/** The values of Temporal's `TaskQueueType`. */
const QUEUE_TYPES = { workflow: 1, activity: 2 } as const;

export type QueueType = keyof typeof QUEUE_TYPES;
export type QueueDescription = temporal.api.workflowservice.v1.DescribeTaskQueueResponse;

/** Reads the workers that poll a task queue. With `reportStats`, it also reads the backlog. */
export function describeTaskQueue(
  engine: Engine,
  name: string,
  type: QueueType,
  options?: { reportStats: true },
): Promise<QueueDescription> {
  const request = { namespace: engine.namespace, taskQueue: { name }, taskQueueType: QUEUE_TYPES[type], ...options };
  return callTemporal(engine, {}, () => engine.temporal.workflowService.describeTaskQueue(request));
}
