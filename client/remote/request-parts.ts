/** What the remote client's methods share. */
import { hasCode, OutlastError } from '../../contract/errors/outlast-error.js';
import { keyAsHeader } from '../../contract/http/idempotency-key.js';
import { operatorRoutesOff } from '../../contract/http/operator-routes.js';
import { show } from '../../common/text.js';

/** Rejects an empty or dotted segment with the error `code`. A URL would drop it, and then name another route. */
export function segment(text: string, code: string): string {
  if (typeof text === 'string' && !/^\.{0,2}$/.test(text)) return text.toWellFormed();
  throw new OutlastError(code, `${show(text)} names nothing.`);
}

export function runId(id: string): string {
  return segment(id, 'run_not_found');
}

/** There is always a key, so that a request which is sent again takes effect once. */
export function keyHeader(given?: string): Record<string, string> {
  return { 'Idempotency-Key': keyAsHeader(given ?? crypto.getRandomValues(new Uint32Array(4)).join('-')) };
}

export function explainMissingOperatorRoute(error: unknown): never {
  throw hasCode(error, 'unknown_route') ? operatorRoutesOff('unknown_route', error.message) : error;
}
