import { hasCode } from '../../contract/errors/outlast-error.js';
import { HELPER } from '../../contract/temporal/flow.js';
import { FORMAT, MEMO, type RunFacts } from '../../contract/temporal/formats.js';
import { delay } from '../../common/abort.js';
import { callTemporal } from '../call.js';
import type { Engine } from '../engine.js';
import { findWorkflow } from '../status/execution.js';
import { ensureHelper } from './ensure-helper.js';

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
      const memo = { [MEMO.facts]: { v: FORMAT, holder: runId } satisfies RunFacts };
      await ensureHelper(engine, { type: HELPER.claim, id: claimId, args: [runId], memo }, signal);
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
