import { WorkflowExecutionAlreadyStartedError } from '@temporalio/client';
import { hasCode } from '../../contract/errors/outlast-error.js';
import { HELPER } from '../../contract/temporal/flow.js';
import { FORMAT, MEMO, type RunFacts } from '../../contract/temporal/formats.js';
import { delay } from '../../common/abort.js';
import { callTemporal } from '../call.js';
import { type Engine, startOptions } from '../engine.js';
import { findWorkflow } from '../status/execution.js';

/**
 * A client makes its claim first and starts its run second. If the run does not exist after this long, the client is
 * assumed to have crashed. If it was only slow, no harm is done: every run checks its claim again before it begins.
 */
const UNSTARTED_TIMEOUT_MS = 2000;
const POLL_INTERVAL_MS = 25;

/** Claims a singleton for `runId`, unless an unfinished run holds it. Returns the holder's id. It needs no worker. */
export async function claim(engine: Engine, claimId: string, runId: string, signal?: AbortSignal): Promise<string> {
  for (let missing: { executionId: string; sinceMs: number } | undefined; ;) {
    const existing = await findWorkflow(engine, claimId, signal);
    if (existing?.phase !== 'open') {
      if (await startClaim(engine, claimId, runId, signal)) return runId;
      continue;
    }
    const {
      executionId,
      facts: { holder = '' },
    } = existing;
    if (holder === runId) return runId;
    const run = await findWorkflow(engine, holder, signal);
    if (run?.phase === 'open' && run.type !== HELPER.alias) return holder;

    if (missing?.executionId !== executionId) missing = { executionId, sinceMs: Date.now() };
    if (!run && Date.now() - missing.sinceMs < UNSTARTED_TIMEOUT_MS) await delay(POLL_INTERVAL_MS, signal);
    else await endClaim(engine, claimId, executionId, signal);
  }
}

async function startClaim(engine: Engine, workflowId: string, holder: string, signal?: AbortSignal): Promise<boolean> {
  const facts: RunFacts = { v: FORMAT, holder };
  const options = { ...startOptions(engine, workflowId), args: [holder], memo: { [MEMO.facts]: facts } };
  try {
    await callTemporal(engine, { signal }, () => engine.temporal.workflow.start(HELPER.claim, options));
    return true;
  } catch (error) {
    if (error instanceof WorkflowExecutionAlreadyStartedError) return false;
    throw error;
  }
}

/** Ends the claim by its execution id, so that a newer claim from another start is not affected. */
async function endClaim(engine: Engine, claimId: string, executionId: string, signal?: AbortSignal): Promise<void> {
  try {
    await callTemporal(engine, { signal, runId: claimId }, () =>
      engine.temporal.workflow.getHandle(claimId, executionId).terminate('Its run has ended.'),
    );
  } catch (error) {
    if (!hasCode(error, 'run_not_found')) throw error;
  }
}
