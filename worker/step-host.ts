import { fileURLToPath } from 'node:url';
import type { PayloadCodec } from '@temporalio/common';
import type { RunnableStep, Runner, StepHost } from '../activities/attempt/host.js';
import { isolatedRunner } from '../activities/isolate/runner.js';
import { sendSignal } from '../client/control.js';
import type { Engine } from '../client/engine.js';
import { type Execution, findWorkflow } from '../client/status/execution.js';
import { unhandledEvents } from '../client/status/history.js';
import { lineageOf } from '../contract/ids.js';
import { SIGNAL } from '../contract/temporal/formats.js';
import type { App } from './app/load.js';
import type { Handover } from './handover.js';
import type { Logger } from './logger.js';

const ISOLATED_STEP = fileURLToPath(new URL('./isolated-step.js', import.meta.url));

export function runnableSteps({ folder, steps }: App, { storage }: Engine): RunnableStep[] {
  return steps.map(({ name, policy, fn, file, exportName }) => ({
    name,
    policy,
    open: ({ caller }) =>
      policy.isolate
        ? isolatedRunner([ISOLATED_STEP, folder, file, exportName], storage, caller)
        : { call: fn as Runner['call'] },
  }));
}

export function stepHost(engine: Engine, logger: Logger, handover: Handover, identity: string): StepHost {
  return {
    storage: engine.storage,
    codec: engine.converter.payloadCodecs[0] as PayloadCodec,
    log: (fields) => logger.child(fields),
    stopped: engine.closing.signal,
    hold: handover.hold,
    sendMilestone: (runId, progress) => sendSignal(engine, runId, SIGNAL.milestone, [progress]),

    async isStopping(runId) {
      for (const id of lineageOf(runId)) {
        const execution = await findWorkflow(engine, id);
        if (id === runId && (execution?.phase !== 'open' || execution.state.error)) return true;
        // Once an ancestor has heard, it cancels the children that it means to, and may start others to roll back.
        if (execution && !execution.state.error && (await wasToldToStop(engine, execution))) return true;
      }
      return false;
    },

    async isStillOurs({ workflowExecution, activityId }) {
      try {
        const execution = await findWorkflow(engine, workflowExecution?.workflowId ?? '');
        const step = execution?.steps.find((each) => each.activityId === activityId);
        return step !== undefined && (step.worker === undefined || step.worker === identity);
      } catch {
        return true;
      }
    },
  };
}

async function wasToldToStop(engine: Engine, { id, cancelRequested, task }: Execution): Promise<boolean> {
  if (!task) return false;
  if (cancelRequested) return true;
  for await (const event of unhandledEvents(engine, id)) {
    if (event.workflowExecutionSignaledEventAttributes?.signalName === SIGNAL.cancel) return true;
  }
  return false;
}
