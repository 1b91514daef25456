import type { temporal } from '@temporalio/proto';

/**
 * Whether a worker has completed a workflow task of this workflow. No field says so, but the server records a reset
 * point at that moment, and reading the reset points saves a call for the history.
 */
export function hasCompletedWorkflowTask(info: temporal.api.workflow.v1.IWorkflowExecutionInfo): boolean {
  return (info.autoResetPoints?.points?.length ?? 0) > 0;
}
