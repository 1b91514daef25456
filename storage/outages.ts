import { hasCode, OutlastError } from '../contract/errors/outlast-error.js';
import type { Log } from '../contract/log.js';
import { TASK_FAILURE } from '../contract/temporal/task-failures.js';
import { clip, messageOf } from '../common/text.js';
import { type Backoff, retry } from '../common/retry.js';
import { asRefusedCredentials } from '../contract/errors/outages.js';

/** Makes one request of a store. The request is safe to repeat, and throws `unavailable` while the store is down. */
export type StoreRetry = <T>(request: () => Promise<T>) => Promise<T>;

const BACKOFF: Backoff = { firstMs: 250, longestMs: 4000 };
const WARN_EVERY_MS = 60_000;
/**
 * How S3 rejects credentials. The response to a HEAD request has no body to name the error, so only its status tells.
 */
const REFUSED = { statuses: [401, 403], names: ['ExpiredToken', 'InvalidToken'] };

export const tryOnce: StoreRetry = (request) => request();

/** An HTTP caller can read the message, so it names the kind of error but no path, host or bucket. */
export function storageDown(cause: unknown): OutlastError {
  const { code, name, $metadata } = cause as NodeJS.ErrnoException & { $metadata?: { httpStatusCode?: number } };
  const kind = code ?? (name === 'Error' ? clip(messageOf(cause), 100) : name);
  if (REFUSED.statuses.includes($metadata?.httpStatusCode ?? 0) || REFUSED.names.includes(name)) {
    const fix = 'Check that the AWS credentials are current, and have the permissions that the storage needs.';
    const message = `The storage refused the credentials (${kind}).`;
    return asRefusedCredentials(new OutlastError('unavailable', message, { fix, cause }));
  }
  return new OutlastError('unavailable', `${TASK_FAILURE.storageDown}, or refused a request (${kind}).`, {
    fix: 'Try again. If it lasts, check OUTLAST_STORAGE, and for S3 the endpoint, the region and the credentials.',
    cause,
  });
}

/** A store that cannot refuse a second write of a key would let one worker overwrite what another has emitted. */
export function cannotHoldStreams(why: string): OutlastError {
  return new OutlastError('invalid_option', `The storage cannot hold a run's stream, because ${why}.`, {
    fix: 'Set OUTLAST_STORAGE to a folder on another file system, or to an S3 server with conditional writes.',
    retry: false,
  });
}

/** Retries until the store is back or `stopping` aborts. A worker uses it, because an error would cost a step an attempt. */
export function waitOutOutages(log: Log, stopping: AbortSignal): StoreRetry {
  let warnedMs = 0;

  function shouldRetry(error: unknown): boolean {
    if (!hasCode(error, 'unavailable') || stopping.aborted) return false;
    if (Date.now() - warnedMs >= WARN_EVERY_MS) {
      warnedMs = Date.now();
      log.warn(`${error.message} The worker is waiting for it.`, { fix: error.fix, error: error.cause });
    }
    return true;
  }

  return (request) =>
    retry(request, { ...BACKOFF, shouldRetry, signal: stopping }).catch((error: unknown) => {
      // A stop during a pause leads to one last attempt, so that the caller gets the store's own result or error.
      if (stopping.aborted && error === stopping.reason) return request();
      throw error;
    });
}
