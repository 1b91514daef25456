const FIRST_MS = 100;
const LONGEST_MS = 5000;
/** A process that has lived this long was not in a crash loop. */
const HEALTHY_MS = 15_000;

/** Call the result at each death. It gives the delay before the next start, which doubles while deaths come quickly. */
export function backoff(): () => number {
  let delayMs = 0;
  let startedMs = performance.now();
  return () => {
    const healthy = performance.now() - startedMs >= HEALTHY_MS;
    delayMs = healthy ? FIRST_MS : Math.min(Math.max(FIRST_MS, delayMs * 2), LONGEST_MS);
    startedMs = performance.now() + delayMs;
    return delayMs;
  };
}
