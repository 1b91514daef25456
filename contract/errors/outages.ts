import { hasCode, type OutlastError } from './outlast-error.js';
import { retry } from '../../common/retry.js';

const BACKOFF = { firstMs: 250, longestMs: 250 };

/** Marks an `unavailable` error that waiting will not end, because somebody has to replace a key or a certificate. */
export function asRefusedCredentials(error: OutlastError): OutlastError {
  // Not `retry: false`, which would fail the run of a step that lets this error through.
  return Object.assign(error, { credentialsRefused: true });
}

export function hasRefusedCredentials(error: unknown): boolean {
  return hasCode(error, 'unavailable') && 'credentialsRefused' in error;
}

/** Whether the error may pass by itself. */
export function isOutage(error: unknown): error is OutlastError {
  return hasCode(error, 'unavailable') && !hasRefusedCredentials(error);
}

/** For a worker, where an error would cost a run: tries again for as long as the call is `unavailable`, for any reason. */
export function throughOutages<T>(call: () => Promise<T>, signal?: AbortSignal): Promise<T> {
  return retry(call, { ...BACKOFF, shouldRetry: (error) => hasCode(error, 'unavailable'), signal });
}

/** For a caller who is waiting: tries again during an outage, but throws if the credentials are refused. */
export function untilReachable<T>(call: () => Promise<T>, signal?: AbortSignal): Promise<T> {
  return retry(call, { ...BACKOFF, shouldRetry: isOutage, signal });
}
