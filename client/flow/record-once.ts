import { WorkflowExecutionAlreadyStartedError } from '@temporalio/client';
import { HELPER } from '../../contract/temporal/flow.js';
import { FORMAT, MEMO, type RunFacts } from '../../contract/temporal/formats.js';
import { callTemporal } from '../call.js';
import { type Engine, startOptions } from '../engine.js';
import { describeWorkflow } from '../status/execution.js';

/** Records a value in an alias with this id. Of several callers the first wins, and all get its value. */
export async function recordOnce(
  engine: Engine,
  aliasId: string,
  field: 'holder' | 'caller',
  value: string,
  signal?: AbortSignal,
): Promise<string> {
  const memo = { [MEMO.facts]: { v: FORMAT, [field]: value } satisfies RunFacts };
  const options = { ...startOptions(engine, aliasId), memo, workflowIdReusePolicy: 'REJECT_DUPLICATE' as const };
  try {
    await callTemporal(engine, { signal }, () => engine.temporal.workflow.start(HELPER.alias, options));
    return value;
  } catch (error) {
    if (!(error instanceof WorkflowExecutionAlreadyStartedError)) throw error;
    return (await describeWorkflow(engine, aliasId, signal)).facts[field] ?? value;
  }
}
