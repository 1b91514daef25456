import { hasCode, OutlastError } from '../contract/errors.js';
import type { Log } from '../contract/log.js';
import { TASK_FAILURE } from '../contract/temporal/task-failures.js';
import { clip, messageOf } from '../common/text.js';
import { delay } from '../common/abort.js';
import { asRefusedCredentials } from '../contract/outages.js';

/** Makes one request of a store. The request is safe to repeat, and throws `unavailable` while the store is down. */
export type StoreRetry = <T>(request: () => Promise<T>) => Promise<T>;

const FIRST_PAUSE_MS = 250;
const LONGEST_PAUSE_MS = 4000;
const WARN_EVERY_MS = 60_000;
/** How S3 turns credentials down. A HEAD request has no body to name the error in, and only its status tells. */
const REFUSED = { statuses: [401, 403], names: ['ExpiredToken', 'InvalidToken'] };

export const tryOnce: StoreRetry = (request) => request();

/** An HTTP caller reads the message, so it names the kind of fault and no path, host or bucket. */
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

/** For a worker, where an error would cost a step an attempt: waits for the store to come back, or for `stopping`. */
export function waitOutOutages(log: Log, stopping: AbortSignal): StoreRetry {
  let warnedMs = 0;
  return async (request) => {
    for (let pauseMs = FIRST_PAUSE_MS; ; pauseMs = Math.min(2 * pauseMs, LONGEST_PAUSE_MS)) {
      try {
        return await request();
      } catch (error) {
        if (!hasCode(error, 'unavailable') || stopping.aborted) throw error;
        if (Date.now() - warnedMs >= WARN_EVERY_MS) {
          warnedMs = Date.now();
          log.warn(`${error.message} The worker is waiting for it.`, { fix: error.fix, error: error.cause });
        }
        await delay(pauseMs, stopping).catch(() => {});
      }
    }
  };
}
