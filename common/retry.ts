import { delay } from './abort.js';

/** The pauses between tries. Each is twice the last, up to `longestMs`. */
export interface Backoff {
  firstMs: number;
  longestMs: number;
}

export interface RetryOptions extends Backoff {
  /** Whether to try again after this error, and a pause of `pauseMs`. If not, the error is thrown. */
  shouldRetry(error: unknown, pauseMs: number): boolean;
  /** Aborting it during a pause throws its reason. */
  signal?: AbortSignal;
}

/** A pause is shortened by up to this share, so that processes which failed together do not all try again together. */
const JITTER = 0.25;

/** The pause after a number of failures in a row, counted from 1. It never exceeds `longestMs`. */
export function backoffMs({ firstMs, longestMs }: Backoff, failures: number): number {
  return Math.min(firstMs * 2 ** (failures - 1), longestMs) * (1 - JITTER * Math.random());
}

/** Calls `call` until it succeeds, or throws an error that is not to be retried. Never use it in replayed code. */
export async function retry<T>(call: () => Promise<T>, options: RetryOptions): Promise<T> {
  for (let failures = 1; ; failures++) {
    try {
      return await call();
    } catch (error) {
      const pauseMs = backoffMs(options, failures);
      if (!options.shouldRetry(error, pauseMs)) throw error;
      await delay(pauseMs, options.signal);
    }
  }
}
