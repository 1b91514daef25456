import { WithStartWorkflowOperation } from '@temporalio/client';
import { helperId } from '../../contract/ids.js';
import { FLOW_MESSAGE, HELPER, type TurnsRequest } from '../../contract/temporal/flow.js';
import { digestOf } from '../../storage/hash.js';
import { callTemporal } from '../call.js';
import { type Engine, startOptions } from '../engine.js';
import { isStartLimited } from '../temporal-internals/grpc-errors.js';
import { ensureHelper } from './ensure-helper.js';

/** Requests start times under the rate limit `key` from the pacer that all workers share. */
export async function requestTurns(engine: Engine, key: string, request: TurnsRequest): Promise<number[]> {
  const id = helperId(engine.taskQueue, 'rate', digestOf(key));
  return askPacer(engine, id, request).catch(async (error: Error) => {
    if (!isStartLimited(error.cause)) throw error;
    await ensureHelper(engine, { type: HELPER.pacer, id });
    return askPacer(engine, id, request);
  });
}

function askPacer(engine: Engine, id: string, request: TurnsRequest): Promise<number[]> {
  const startWorkflowOperation = new WithStartWorkflowOperation(HELPER.pacer, {
    ...startOptions(engine, id),
    workflowIdConflictPolicy: 'USE_EXISTING',
  });
  return callTemporal(engine, {}, () =>
    engine.temporal.workflow.executeUpdateWithStart<() => Promise<void>, number[], [TurnsRequest]>(FLOW_MESSAGE.turns, {
      args: [request],
      startWorkflowOperation,
    }),
  );
}
