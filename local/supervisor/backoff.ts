import { type Backoff, backoffMs } from '../../common/retry.js';

const BACKOFF: Backoff = { firstMs: 100, longestMs: 5000 };
/** A process that has run for this long was not in a crash loop. */
const HEALTHY_MS = 15_000;

/** Returns a function to call each time a process exits. It returns the delay before the restart, which grows in a crash loop. */
export function backoff(): () => number {
  let crashes = 0;
  let startedMs = performance.now();
  return () => {
    crashes = performance.now() - startedMs >= HEALTHY_MS ? 1 : crashes + 1;
    const delayMs = Math.round(backoffMs(BACKOFF, crashes));
    startedMs = performance.now() + delayMs;
    return delayMs;
  };
}
