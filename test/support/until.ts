import { setTimeout as sleep } from 'node:timers/promises';

/** Looks until `look` gives something truthy, and gives that. Fails at the deadline, naming what it waited for. */
export async function until<T>(look: () => T | Promise<T>, timeoutMs = 120_000): Promise<NonNullable<T>> {
  for (const deadline = Date.now() + timeoutMs; Date.now() < deadline; await sleep(25)) {
    const seen = await look();
    if (seen) return seen;
  }
  throw new Error(`Waited ${timeoutMs} ms in vain for: ${look}`);
}
