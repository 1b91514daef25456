import type { DataConverter } from '@temporalio/common';
import { Worker } from '@temporalio/worker';
import type { WorkflowCreator } from '@temporalio/worker/internal';
import type { Workflow, WorkflowCreateOptions } from '@temporalio/worker/lib/workflow/interface';
import type { HistoryEvent } from '../../client/status/history.js';
import { messageOf } from '../../common/text.js';
import { TASK_FAILURE } from '../../contract/temporal/task-failures.js';
import { observedRun, type Replayed } from './observed-run.js';

export type LoadRun = (options: WorkflowCreateOptions) => Promise<Workflow>;

/**
 * Replays the events against the run that `load` returns. It rejects if something other than the code stopped the replay.
 * It records nothing, and runs no step.
 */
export type TrialReplay = (id: string, events: HistoryEvent[], load: LoadRun) => Promise<Replayed>;

/**
 * Each trial has a replay worker of its own, which only matches commands to events. The code runs wherever `load` puts it,
 * so that worker starts no sandbox.
 */
export function trialReplays(dataConverter: DataConverter): TrialReplay {
  return async (workflowId, events, load) => {
    const replayed: Replayed = {};

    function observed(options: WorkflowCreateOptions): Workflow {
      let workflow: Workflow | undefined;
      return {
        async activate(activation) {
          try {
            workflow ??= observedRun(await load(options), replayed);
            const completion = await workflow.activate(activation);
            if (completion.failed) replayed.failure = completion.failed.failure?.message ?? '';
            // A replay knows a run by its original execution's id, which differs after a reset.
            return { ...completion, runId: activation.runId };
          } catch (error) {
            replayed.failure = messageOf(error);
            return { runId: activation.runId, failed: { failure: { message: replayed.failure } } };
          }
        },
        getAndResetSinkCalls: async () => workflow?.getAndResetSinkCalls().then(() => []) ?? [],
        dispose: async () => workflow?.dispose(),
      };
    }

    const Replayer = class extends Worker {
      protected static override async createWorkflowCreator(): Promise<WorkflowCreator> {
        return { createWorkflow: async (options) => observed(options), destroy: async () => {} };
      }
      protected static override async getOrCreateBundle(): ReturnType<(typeof Worker)['getOrCreateBundle']> {
        return { code: '', filename: '', sourceMap: undefined as never };
      }
    };
    // The SDK would give each replay worker a task queue of its own, and so a new series in every metric.
    const options = { dataConverter, workflowBundle: { code: '' }, taskQueue: 'outlast-trial-replay' };
    let error: Error | undefined;
    for await (const result of Replayer.runReplayHistories(options, [{ workflowId, history: { events } }])) {
      error = result.error;
    }
    if (replayed.failure?.startsWith(TASK_FAILURE.interrupted)) throw new Error(replayed.failure);
    if (replayed.failure !== undefined || !error) return replayed;
    if (error.name === 'DeterminismViolationError') return { failure: error.message };
    throw error;
  };
}
