/**
 * A server of the first release ignores the headers that it does not know, and would start the run without them. So the
 * client puts a guard before its `Idempotency-Key`, which that server then rejects. Unlike asking first, this also holds
 * during a rolling deploy.
 */
import { compact } from '../../common/compact.js';
import { show } from '../../common/text.js';
import { hasCode, OutlastError } from '../errors/outlast-error.js';

export type StartHeaders = Record<string, string | undefined>;

const GUARD = '"guarded" ';

/** Adds headers that a server must not ignore. Those that are `undefined` are left out. */
export function withGuarded(headers: StartHeaders, given: StartHeaders): StartHeaders {
  const added = compact(given);
  if (Object.keys(added).length === 0) return headers;
  return { ...headers, ...added, 'Idempotency-Key': GUARD + withoutGuard(headers['Idempotency-Key'] ?? '') };
}

export function withoutGuard(keyHeader: string | null): string | null {
  return keyHeader?.startsWith(GUARD) ? keyHeader.slice(GUARD.length) : keyHeader;
}

export function explainRejectedGuard(error: unknown): never {
  if (!hasCode(error, 'invalid_request') || !error.message.includes(show(GUARD).slice(0, -1))) throw error;
  throw new OutlastError(
    'invalid_request',
    'This server is too old to take tags, a start time, a delay or a priority.',
    {
      fix: 'Upgrade Outlast on the server. No run was started.',
    },
  );
}
