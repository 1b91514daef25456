import { Worker } from '@temporalio/worker';
import type { WorkflowCreator } from '@temporalio/worker/internal';
import type { HostOptions } from './sandbox-host.js';
import { hostedRun, type Placement } from './hosted-run.js';
import type { LoadRun } from './trial-replay.js';

/**
 * Temporal's `Worker`, with its workflow code run where the placement says, and each run loaded through `wrap`. It
 * overrides the protected method `createWorkflowCreator`, which the SDK does not promise to keep.
 */
export function workerClass(
  placementFor: (options: HostOptions) => Placement,
  wrap: (load: LoadRun) => LoadRun,
): Pick<typeof Worker, 'create' | 'runReplayHistories'> {
  return class extends Worker {
    protected static override async createWorkflowCreator(
      ...args: Parameters<(typeof Worker)['createWorkflowCreator']>
    ): Promise<WorkflowCreator> {
      const [workflowBundle, options, logger] = args;
      // A debugger needs the code in the main thread, and may hold it for any time.
      if (options.debugMode) {
        const creator = await super.createWorkflowCreator(...args);
        return { createWorkflow: wrap((run) => creator.createWorkflow(run)), destroy: () => creator.destroy() };
      }
      const placement = placementFor({
        workflowBundle,
        logger,
        threadPoolSize: options.workflowThreadPoolSize,
        reuseV8Context: options.reuseV8Context ?? true,
        registeredActivityNames: new Set(options.activities.keys()),
        patchActivationCallback: options.patchActivationCallback,
      });
      await placement.start();
      return {
        createWorkflow: wrap(async (run) => hostedRun(placement, run)),
        destroy: async () => placement.close(),
      };
    }
  };
}
