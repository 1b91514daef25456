// Asks Temporal what it still retains, at a pace that leaves its rate limits to the runs.
import { callTemporal } from '../client/call.js';
import type { Engine } from '../client/engine.js';
import { grpcErrorIn, isLimiting } from '../client/temporal-internals/grpc-errors.js';
import { delay } from '../common/abort.js';
import { Pace } from '../common/pace.js';
import { retry } from '../common/retry.js';
import { setRecent } from '../common/set-recent.js';
import { hasCode } from '../contract/errors/outlast-error.js';

const CALLS_PER_SECOND = 300;
const SLOWEST_PER_SECOND = 10;
const BURST = 10;
/** After Temporal has limited a call, the pace grows again by one call a second for this many responses. */
const CALLS_PER_SPEED_UP = 20;
const BACKOFF = { firstMs: 1000, longestMs: 8000 };
const LIMITED_FOR_MS = 30_000;
const CALL_TIMEOUT_MS = 15_000;
/** "Not found" responses that come within this time share one check of the namespace. */
const GATHER_MS = 100;
const MAX_CACHED_RUNS = 10_000;

/**
 * Returns a function that tells whether Temporal has a workflow with some id, and throws in any doubt. "Not found" counts
 * only once a later `checkNamespace` has passed.
 */
export function retentionCheck(
  engine: Engine,
  checkNamespace: () => Promise<void>,
  signal: AbortSignal,
): (runId: string) => Promise<boolean> {
  const pace = new Pace(CALLS_PER_SECOND, BURST);
  const known = new Map<string, Promise<boolean>>();
  let slowedMs = -Infinity;
  let nextCheck: Promise<void> | undefined;

  async function describe(runId: string): Promise<void> {
    await delay(pace.take(), signal);
    const request = { namespace: engine.namespace, execution: { workflowId: runId } };
    // With a deadline of its own, a call is spared the connection's quick retries.
    await callTemporal(engine, { signal, runId }, () =>
      engine.connection.withDeadline(Date.now() + CALL_TIMEOUT_MS, () =>
        engine.temporal.workflowService.describeWorkflowExecution(request),
      ),
    );
  }

  function slowDown(): void {
    // The calls that were already on their way are refused together, and count as one refusal.
    if (Date.now() - slowedMs < BACKOFF.firstMs) return;
    slowedMs = Date.now();
    pace.perSecond = Math.max(SLOWEST_PER_SECOND, pace.perSecond / 2);
  }

  async function ask(runId: string): Promise<boolean> {
    let limitedSinceMs: number | undefined;
    function shouldRetry(error: unknown): boolean {
      const refusal = grpcErrorIn(error);
      if (!refusal || !isLimiting(refusal)) return false;
      slowDown();
      return Date.now() - (limitedSinceMs ??= Date.now()) < LIMITED_FOR_MS;
    }
    try {
      await retry(() => describe(runId), { ...BACKOFF, shouldRetry, signal });
      return true;
    } catch (error) {
      if (!hasCode(error, 'run_not_found')) throw error;
      await (nextCheck ??= delay(GATHER_MS, signal)
        .finally(() => (nextCheck = undefined))
        .then(checkNamespace));
      return false;
    } finally {
      pace.perSecond = Math.min(CALLS_PER_SECOND, pace.perSecond + 1 / CALLS_PER_SPEED_UP);
    }
  }

  return (runId) => {
    const asking = known.get(runId) ?? ask(runId);
    if (!known.has(runId)) setRecent(known, runId, asking, MAX_CACHED_RUNS);
    return asking;
  };
}
