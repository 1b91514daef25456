import { WithStartWorkflowOperation } from '@temporalio/client';
import { helperId } from '../../contract/ids.js';
import { FLOW_MESSAGE, HELPER, type TurnsRequest } from '../../contract/temporal/flow.js';
import { digestOf } from '../../storage/hash.js';
import { callTemporal } from '../call.js';
import { type Engine, startOptions } from '../engine.js';

/** Requests start times under the rate limit `key` from the pacer that all workers share. */
export function requestTurns(engine: Engine, key: string, request: TurnsRequest): Promise<number[]> {
  const startWorkflowOperation = new WithStartWorkflowOperation(HELPER.pacer, {
    ...startOptions(engine, helperId(engine.taskQueue, 'rate', digestOf(key))),
    workflowIdConflictPolicy: 'USE_EXISTING',
  });
  return callTemporal(engine, {}, () =>
    engine.temporal.workflow.executeUpdateWithStart<() => Promise<void>, number[], [TurnsRequest]>(FLOW_MESSAGE.turns, {
      args: [request],
      startWorkflowOperation,
    }),
  );
}
