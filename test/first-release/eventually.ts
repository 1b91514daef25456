import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../support/until.js';

const PAUSE_MS = 400;

/** As `until`, with longer pauses. Dozens of scenarios ask Temporal at once, and would otherwise starve the workers. */
export function eventually<T>(look: () => T | Promise<T>): Promise<NonNullable<T>> {
  const paced = async () => (await look()) || sleep(PAUSE_MS);
  return until(Object.assign(paced, { toString: () => `${look}` }), 180_000) as Promise<NonNullable<T>>;
}
