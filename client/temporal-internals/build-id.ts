import type { temporal } from '@temporalio/proto';

type HistoryEvent = temporal.api.history.v1.IHistoryEvent;

/**
 * The build id of the worker, if the event is a completed workflow task. The server records it even while worker
 * versioning is off, in a field that depends on the server's version.
 */
export function buildIdIn({ workflowTaskCompletedEventAttributes: task }: HistoryEvent): string | undefined {
  if (!task) return undefined;
  return task.workerVersion?.buildId || task.deploymentVersion?.buildId || task.binaryChecksum || '';
}

/** The build id of a worker that polls a task queue. The server reports it even while worker versioning is off. */
export function buildIdOfPoller(poller: temporal.api.taskqueue.v1.IPollerInfo): string | undefined {
  return poller.deploymentOptions?.buildId || poller.workerVersionCapabilities?.buildId || undefined;
}
