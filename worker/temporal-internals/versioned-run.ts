import type { Workflow, WorkflowCreateOptions } from '@temporalio/worker/lib/workflow/interface';
import type { WorkflowInfo } from '@temporalio/workflow';
import type { HistoryEvent } from '../../client/status/history.js';
import { type CodeChoice, toPatchId } from '../../contract/temporal/code-marker.js';
import type { LinkedCode } from '../../contract/temporal/stored-code.js';
import { replayingMarkers, withMarkers } from './code-markers.js';
import { type Activation, failedTask, withStoredCode } from './hosted-run.js';
import type { Replayed } from './observed-run.js';
import type { LoadRun, TrialReplay } from './trial-replay.js';

/** A run that the worker is about to load. */
export interface Loading {
  info: WorkflowInfo;
  /** Whether no workflow task of this execution has completed. */
  isNew: boolean;
  /** Replays these events against the deployed code. */
  tryDeployed(handled: HistoryEvent[]): Promise<Replayed>;
}

export interface RunCode {
  /** Without it, the run uses the deployed code. */
  stored?: LinkedCode;
  /** What the history must say, if the worker's build id does not say it all. */
  marker?: {
    choice: CodeChoice;
    isRecorded: boolean;
    /** Whether the worker's build id names the chosen version. */
    isImplied: boolean;
    onRecord(): void;
  };
  /** Why the run cannot be loaded. */
  failure?: string;
}

export interface CodeSource {
  codeFor(loading: Loading): Promise<RunCode>;
  /** The worker has dropped the run from memory. */
  release(info: WorkflowInfo): void;
}

/**
 * A run that is loaded with the code which its history calls for.
 */
export function versionedRun(
  source: CodeSource,
  load: LoadRun,
  trial: TrialReplay,
  options: WorkflowCreateOptions,
): Workflow {
  const { info } = options;
  let code: RunCode | undefined;
  let workflow: Workflow | undefined;
  let mustRecord = false;
  let hasGoneLive = false;

  function newMarkersFor({ isReplaying, jobs, historyLength }: Activation): string[] {
    if (jobs?.some((job) => job.queryWorkflow)) return [];
    const marker = code?.marker;
    if (isReplaying) {
      // Another worker has advanced the run while it was in this one's memory.
      if (hasGoneLive && marker && !marker.isImplied) mustRecord = true;
      return [];
    }
    hasGoneLive = true;
    if (!marker || !mustRecord) return [];
    mustRecord = false;
    marker.onRecord();
    return [toPatchId(marker.choice, historyLength ?? 0)];
  }

  return {
    async activate(activation) {
      if (!code) {
        code = await source.codeFor({
          info,
          isNew: !activation.isReplaying,
          tryDeployed: (handled) => trial(info.workflowId, handled, () => load(options)),
        });
        mustRecord = code.marker?.isRecorded === false;
      }
      if (code.failure !== undefined) return failedTask(info, code.failure);
      workflow ??= replayingMarkers(await load(withStoredCode(options, code.stored)));
      const patchIds = newMarkersFor(activation);
      return withMarkers(await workflow.activate(activation), patchIds);
    },
    getAndResetSinkCalls: async () => (await workflow?.getAndResetSinkCalls()) ?? [],
    async dispose() {
      source.release(info);
      await workflow?.dispose();
    },
  };
}
