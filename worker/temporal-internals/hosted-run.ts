import type { coresdk } from '@temporalio/proto';
import type { Workflow, WorkflowCreateOptions } from '@temporalio/worker/lib/workflow/interface';
import type { WorkflowInfo } from '@temporalio/workflow';
import type { LinkedCode } from '../../contract/temporal/stored-code.js';
import { TASK_FAILURE } from '../../contract/temporal/task-failures.js';
import type { Host } from './sandbox-host.js';
import type { Ending } from './watched-thread.js';

export type Activation = coresdk.workflow_activation.IWorkflowActivation;

/** Decides where a run's code runs, and what follows when it had to be cut off. */
export interface Placement {
  /** Resolves once runs can be loaded without delay. */
  start(): Promise<unknown>;
  /** Why the run is known to be stuck with this code, if it is. */
  knownStuck(info: RunInfo, activation: Activation, isFirst: boolean): Promise<string | undefined>;
  /** `undefined` if there is no room for the run now. */
  hostFor(info: WorkflowInfo): Host | undefined;
  /** Its host ended during an activation. Resolves to whether the run is stuck. */
  interrupted(info: RunInfo, activation: Activation, ending: Ending): Promise<boolean>;
  /** Called before and after each activation. */
  setBusy?(host: Host, busy: boolean): void;
  /** The worker has dropped the run from memory. */
  release?(info: WorkflowInfo, host: Host): void;
  close(): void;
}

/** The SDK passes any field of a run's `info` on to the sandbox, where `takePassedCode` reads this one. */
export type RunInfo = WorkflowInfo & { storedCode?: LinkedCode };

export function withStoredCode(options: WorkflowCreateOptions, storedCode?: LinkedCode): WorkflowCreateOptions {
  return storedCode ? { ...options, info: { ...options.info, storedCode } as RunInfo } : options;
}

export async function failedTask({ runId }: WorkflowInfo, message: string): ReturnType<Workflow['activate']> {
  return { runId, failed: { failure: { message } } };
}

/** One run as Temporal's worker sees it. The loss of its host fails one workflow task, and never the worker. */
export function hostedRun(placement: Placement, options: WorkflowCreateOptions): Workflow {
  const { info } = options;
  let host: Host | undefined;
  let workflow: Workflow | undefined;

  const failed = (message: string): ReturnType<Workflow['activate']> => failedTask(info, message);
  const stuck = (reason: string): ReturnType<Workflow['activate']> => failed(`${TASK_FAILURE.stuck} ${reason}`);

  return {
    async activate(activation) {
      const reason = await placement.knownStuck(info, activation, host === undefined);
      if (reason !== undefined) return stuck(reason);
      host ??= placement.hostFor(info);
      if (!host || host.isClosed) return failed(TASK_FAILURE.interrupted);
      try {
        placement.setBusy?.(host, true);
        workflow ??= await host.load(options);
        return await workflow.activate(activation);
      } catch (error) {
        const { isClosed, ending } = host;
        if (!isClosed) throw error;
        const isStuck = ending && (await placement.interrupted(info, activation, ending));
        return isStuck ? stuck(ending.reason) : failed(TASK_FAILURE.interrupted);
      } finally {
        placement.setBusy?.(host, false);
      }
    },

    async getAndResetSinkCalls() {
      try {
        return (await workflow?.getAndResetSinkCalls()) ?? [];
      } catch (error) {
        if (host?.isClosed) return [];
        throw error;
      }
    },

    async dispose() {
      await workflow?.dispose();
      if (host) placement.release?.(info, host);
    },
  };
}
