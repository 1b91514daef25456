import { fileURLToPath } from 'node:url';
import type { PayloadCodec } from '@temporalio/common';
import type { RunnableStep, Runner, StepHost } from '../activities/attempt/host.js';
import { isolatedRunner } from '../activities/isolate/runner.js';
import { sendSignal } from '../client/control.js';
import type { Engine } from '../client/engine.js';
import { findWorkflow } from '../client/status/execution.js';
import { SIGNAL } from '../contract/temporal/formats.js';
import type { App } from './app/load.js';
import type { Handover } from './handover.js';
import type { Logger } from './logger.js';
import { stoppingCheck } from './stopping.js';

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
    isStopping: stoppingCheck(engine),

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
