/** A worker records which code a run is on as a deprecated patch, which Temporal's SDK accepts in the history of any code. */
import type { coresdk } from '@temporalio/proto';
import type { Workflow } from '@temporalio/worker/lib/workflow/interface';
import { fromPatchId } from '../../contract/temporal/code-marker.js';

type Completion = coresdk.workflow_completion.IWorkflowActivationCompletion;

/** Adds the markers in front of the commands of the run's code. */
export function withMarkers(completion: Completion, patchIds: string[]): Completion {
  const { successful } = completion;
  if (!successful || patchIds.length === 0) return completion;
  const markers = patchIds.map((patchId) => ({ setPatchMarker: { patchId, deprecated: true } }));
  return { ...completion, successful: { ...successful, commands: [...markers, ...(successful.commands ?? [])] } };
}

/**
 * Issues each recorded marker again when a replay reaches it. The SDK could skip them. But the patches that it has seen
 * decide whether a later patch also writes a search attribute, so a replay must see the same ones.
 */
export function replayingMarkers(workflow: Workflow): Workflow {
  return {
    async activate(activation) {
      const recorded = (activation.jobs ?? []).map((job) => job.notifyHasPatch?.patchId ?? '').filter(fromPatchId);
      return withMarkers(await workflow.activate(activation), recorded);
    },
    getAndResetSinkCalls: () => workflow.getAndResetSinkCalls(),
    dispose: () => workflow.dispose(),
  };
}
