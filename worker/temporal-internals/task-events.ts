import type { temporal } from '@temporalio/proto';

type HistoryEvent = temporal.api.history.v1.IHistoryEvent;

/** Whether the run's code asked for the event. Each such event names the workflow task that recorded it. */
export function isFromCommand(event: HistoryEvent): boolean {
  return Object.values(event).some((field) => Number(field?.workflowTaskCompletedEventId ?? 0) > 0);
}

/** Whether no other build has advanced the workflow. The server adds a reset point for each build id that does. */
export function isOnlyBuild(info: temporal.api.workflow.v1.IWorkflowExecutionInfo, buildId: string): boolean {
  const points = info.autoResetPoints?.points ?? [];
  return points.length > 0 && points.every((point) => (point.buildId || point.binaryChecksum) === buildId);
}

/**
 * A visibility query for the workflows that a worker with this build id has advanced, or that any worker has. The server
 * keeps only a workflow's latest 40 or so build ids.
 */
export function advancedBy(buildId?: string): string {
  return buildId === undefined ? 'BuildIds IS NOT NULL' : `BuildIds = 'unversioned:${buildId}'`;
}
