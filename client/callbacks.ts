import { createHmac } from 'node:crypto';
import { OutlastError } from '../contract/errors/outlast-error.js';
import { parseCallbackToken } from '../contract/ids.js';
import { type CallbackRequest, SIGNAL } from '../contract/temporal/formats.js';
import { runFinished, sendSignal } from './control.js';
import type { Engine } from './engine.js';
import { sameSecret } from './secrets.js';
import { type Execution, findWorkflow } from './status/execution.js';

/** Returns `<run id>.<number>.<until>.<signature>`, which a server can verify with no worker and no shared secret. */
export function callbackToken(runId: string, { number, untilMs = 0, key }: CallbackRequest): string {
  const claim = [Buffer.from(runId).toString('base64url'), number, untilMs.toString(36)].join('.');
  return `${claim}.${createHmac('sha256', key).update(claim).digest('base64url').slice(0, 32)}`;
}

/**
 * Delivers the body to the run. Only a callback's first delivery counts. With `serves`, the callbacks of any other
 * operation are reported as unknown.
 */
export async function deliverCallback(
  engine: Engine,
  token: string,
  readBody: () => Promise<unknown>,
  { serves = () => true, signal }: { serves?: (execution: Execution) => boolean; signal?: AbortSignal } = {},
): Promise<void> {
  const { encodedId = '', number = 0, untilMs = 0 } = parseCallbackToken(token) ?? {};
  const runId = Buffer.from(encodedId, 'base64url').toString();
  const execution = await findWorkflow(engine, runId, signal);
  const key = execution && serves(execution) ? execution.state.callbackKey : undefined;
  if (!execution || !key || !sameSecret(token, callbackToken(runId, { number, untilMs, key }))) {
    throw new OutlastError('unknown_callback', 'There is no such callback.', {
      fix: 'Use the whole URL, exactly as it was given. It is forgotten together with its run.',
    });
  }
  if (execution.phase !== 'open') throw runFinished(runId);
  const expired = untilMs > 0 && Date.now() > untilMs;
  if (expired || execution.cancelRequested || execution.state.error) {
    const why = expired ? `at ${new Date(untilMs).toISOString()}` : 'because it is ending';
    throw new OutlastError('callback_expired', `The run stopped waiting for this callback ${why}.`);
  }
  await sendSignal(engine, runId, SIGNAL.callback, [number, await readBody()], signal);
}
