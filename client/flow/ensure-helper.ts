import { FLOW_MESSAGE } from '../../contract/temporal/flow.js';
import { callTemporal } from '../call.js';
import { type Engine, startOptions } from '../engine.js';

/**
 * Starts a helper workflow unless it is running. To reuse the id of a closed workflow, a plain start counts twice against
 * Temporal's limit for one id, so it can never pass a limit of one a second. A start with a signal counts once. This
 * signal names no run, and changes nothing.
 */
export async function ensureHelper(
  engine: Engine,
  { type, id, args = [], memo }: { type: string; id: string; args?: unknown[]; memo?: Record<string, unknown> },
  signal?: AbortSignal,
): Promise<void> {
  const options = { ...startOptions(engine, id), args, memo, signal: FLOW_MESSAGE.leave, signalArgs: [''] };
  await callTemporal(engine, { signal }, () => engine.temporal.workflow.signalWithStart(type, options));
}
