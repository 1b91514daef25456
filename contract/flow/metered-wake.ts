/** How often a helper that only waits wakes up, if its workers are metered. Each wake-up costs two Actions. */
export const METERED_WAKE_MS = 600_000;
const SPREAD_MS = 60_000;

/**
 * A helper's first wake-up from `dueMs` on. All helpers wake within the same minute of every ten, so a worker is idle in
 * between however many there are. The time at which a helper started spreads them over that minute.
 */
export function meteredWakeMs(dueMs: number, startedMs: number): number {
  const offsetMs = startedMs % SPREAD_MS;
  return Math.ceil((dueMs - offsetMs) / METERED_WAKE_MS) * METERED_WAKE_MS + offsetMs;
}
