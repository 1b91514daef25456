import type { StartOptions } from '../../contract/client.js';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { alreadyRunning, queueFull } from '../../contract/flow/errors.js';
import { type Gate, isLaneGate } from '../../contract/temporal/flow.js';
import type { Engine } from '../engine.js';
import { describeWorkflow } from '../status/execution.js';
import { claim } from './claims.js';
import { enterLane, isLaneFull } from './lanes.js';

/**
 * Checks the first gate before the run exists. Throws if the start is rejected, and returns the run that it joins, if
 * any.
 */
export async function askFirstGate(
  engine: Engine,
  gate: Gate | undefined,
  operation: string,
  runId: string,
  { id, webhook, signal }: StartOptions,
): Promise<string | undefined> {
  if (gate?.kind === 'concurrency' && gate.maxQueued !== undefined && (await isLaneFull(engine, gate.id, signal))) {
    throw queueFull(operation);
  }
  if (!gate || isLaneGate(gate)) return undefined;
  if (gate.kind === 'join' && (id ?? webhook) !== undefined) {
    throw new OutlastError(
      'invalid_request',
      `A start of "${operation}" may join another run, so it cannot have an id or a webhook.`,
      {
        fix: 'Give an idempotency key in place of an id, and follow the run in place of a webhook.',
      },
    );
  }
  const holder = await claim(engine, gate.id, runId, signal);
  if (holder === runId) return undefined;
  if (gate.kind === 'reject') throw alreadyRunning(operation, holder);
  return holder;
}

/**
 * Enters a new run in its first lane, so that its queue position does not depend on a worker. It never rejects, because
 * the run is accepted whatever happens here.
 */
export async function queueUp(engine: Engine, gates: Gate[], operation: string, id: string): Promise<void> {
  const gate = gates.find(isLaneGate);
  if (!gate) return;
  try {
    const { startedMs, phase } = await describeWorkflow(engine, id);
    if (phase === 'open') await enterLane(engine, gate, operation, { id, startedMs });
  } catch {
    // Temporal may be down, or the lane may have taken all the signals that it can. The run then enters by itself.
  }
}
