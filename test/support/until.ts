import { setTimeout as sleep } from 'node:timers/promises';

const PAUSE_MS = 25;

/**
 * Calls `look` until it returns something truthy, and returns that. Fails at the deadline, naming what it waited for.
 * The pause between calls grows to an eighth of the time waited, up to `longestPauseMs`.
 */
export async function until<T>(
  look: () => T | Promise<T>,
  timeoutMs = 120_000,
  longestPauseMs = PAUSE_MS,
): Promise<NonNullable<T>> {
  for (const startedMs = Date.now(); Date.now() - startedMs < timeoutMs;) {
    const seen = await look();
    if (seen) return seen;
    await sleep(Math.min(Math.max((Date.now() - startedMs) / 8, PAUSE_MS), longestPauseMs));
  }
  throw new Error(`Waited ${timeoutMs} ms in vain for: ${look}`);
}

/** Like `until`, for a `look` that calls a server. A state that lasts less than a quarter of a second may be missed. */
export const poll = <T>(look: () => T | Promise<T>, timeoutMs?: number) => until(look, timeoutMs, 250);
