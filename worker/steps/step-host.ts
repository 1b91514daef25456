import { fileURLToPath } from 'node:url';
import type { PayloadCodec } from '@temporalio/common';
import type { RunnableStep, Runner, StepHost } from '../../activities/attempt/host.js';
import { runIdOf } from '../../activities/attempt/invoke.js';
import { WaitingRoom } from '../../activities/attempt/waiting-room.js';
import { isolatedRunner } from '../../activities/isolate/runner.js';
import { callTemporal } from '../../client/call.js';
import { sendSignal } from '../../client/control.js';
import type { Engine } from '../../client/engine.js';
import { requestTurns } from '../../client/flow/turns.js';
import { findWorkflow } from '../../client/status/execution.js';
import { eventsAfter, localMarkerIn } from '../../client/status/history.js';
import { SIGNAL } from '../../contract/temporal/formats.js';
import { throughOutages } from '../../contract/waiting/outages.js';
import type { Storage } from '../../storage/storage.js';
import type { App, AppStep } from '../app/load.js';
import type { Logger } from '../logger.js';
import type { Handover } from './handover.js';
import { stoppingCheck } from './stopping.js';

const ISOLATED_STEP = fileURLToPath(new URL('./isolated-step.js', import.meta.url));

/** Gives what runs in place of a step, if anything does. */
export type ReplaceStep = (name: string, storage: Storage, caller?: string) => Runner | undefined;

export function runnableSteps(
  { folder, steps }: App,
  engine: Engine,
  concurrency: number,
  replace?: ReplaceStep,
): RunnableStep[] {
  const { storage } = engine;
  const limitOf = ({ name, policy }: AppStep): string => policy.rateLimit?.key ?? `step ${name}`;
  const rates = new Map(
    steps.flatMap((step) => (step.policy.rateLimit ? [[limitOf(step), step.policy.rateLimit]] : [])),
  );
  // Waiting steps get half of the worker's slots at most.
  const seats = Math.max(1, Math.floor(concurrency / 2 / rates.size));
  const rooms = new Map(
    [...rates].map(([key, { count, windowMs }]) => [
      key,
      new WaitingRoom({ count, windowMs }, seats, (request) => requestTurns(engine, key, request)),
    ]),
  );
  return steps.map((step) => ({
    name: step.name,
    policy: step.policy,
    room: step.policy.rateLimit && rooms.get(limitOf(step)),
    open: ({ caller }) =>
      replace?.(step.name, storage, caller) ??
      (step.policy.isolate
        ? isolatedRunner([ISOLATED_STEP, folder, step.file, step.exportName], storage, caller)
        : { call: step.fn as Runner['call'] }),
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
    confirm: (taskToken, details) =>
      callTemporal(engine, {}, () => engine.temporal.activity.heartbeat(taskToken, details)).then(
        () => true,
        () => false,
      ),

    isRecorded: (info, afterEventId) =>
      throughOutages(async () => {
        const execution = { id: runIdOf(info), executionId: info.workflowExecution?.runId ?? '' };
        for await (const event of eventsAfter(engine, execution, afterEventId)) {
          if (localMarkerIn(event)?.activity_id === info.activityId) return true;
        }
        return false;
      }),

    async isStillOurs(info) {
      try {
        const execution = await findWorkflow(engine, runIdOf(info));
        const step = execution?.steps.find((each) => each.activityId === info.activityId);
        return step !== undefined && (step.worker === undefined || step.worker === identity);
      } catch {
        return true;
      }
    },
  };
}
