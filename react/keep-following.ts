import { retry } from '../common/retry.js';
import { isOutage } from '../contract/errors/outages.js';
import type { OutlastError } from '../contract/errors/outlast-error.js';

const BACKOFF = { firstMs: 1000, longestMs: 1000 };

/** A value with the link that it belongs to, so that it is never shown for another. */
export interface ForLink<T> {
  self: string;
  value?: T;
}

/** The body of a hook's effect: calls `follow`, and again after an outage. Returns the effect's clean-up. */
export function keepFollowing(
  follow: (signal: AbortSignal) => Promise<void>,
  onError: (error: OutlastError) => void,
): () => void {
  const abort = new AbortController();
  const { signal } = abort;
  const shouldRetry = (error: unknown): boolean => {
    if (signal.aborted) return false;
    onError(error as OutlastError);
    return isOutage(error);
  };
  // `shouldRetry` has already reported the error that ends the retries.
  retry(() => follow(signal), { ...BACKOFF, shouldRetry, signal }).catch(() => {});
  return () => abort.abort();
}
