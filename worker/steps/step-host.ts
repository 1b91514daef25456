import type { PayloadCodec } from '@temporalio/common';
import { type Meter, runIdOf, type StepHost } from '../../activities/attempt/host.js';
import { stepNamesOf } from '../../activities/nested-calls.js';
import { callTemporal } from '../../client/call.js';
import { sendSignal } from '../../client/control.js';
import type { Engine } from '../../client/engine.js';
import { findWorkflow } from '../../client/status/execution.js';
import { eventsAfter } from '../../client/status/history.js';
import { localMarkerIn } from '../../client/temporal-internals/local-activity-marker.js';
import { SIGNAL } from '../../contract/temporal/formats.js';
import { throughOutages } from '../../contract/errors/outages.js';
import type { App } from '../app/load.js';
import type { Logger } from '../process/logger.js';
import type { CrashRecovery } from './crash-recovery.js';
import { stoppingCheck } from './stopping.js';

const REMEMBERED_WARNINGS = 1000;

export function stepHost(
  app: App,
  engine: Engine,
  logger: Logger,
  recovery: CrashRecovery,
  identity: string,
  meter?: Meter,
): Omit<StepHost, 'drained'> {
  const seen = new Set<string>();
  return {
    storage: engine.storage,
    codec: engine.converter.payloadCodecs[0] as PayloadCodec,
    log: (fields) => logger.child(fields),
    stopped: engine.closing.signal,
    hold: recovery.hold,
    meter,
    stepNames: stepNamesOf(app.steps),
    isFirstTime(text) {
      if (seen.size >= REMEMBERED_WARNINGS) seen.clear();
      return seen.size < seen.add(text).size;
    },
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
