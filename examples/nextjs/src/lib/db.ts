import 'server-only';
import { setTimeout as sleep } from 'node:timers/promises';

export const PAGE_SIZE = 100;

/** Stands in for a slow database. */
export async function readOrders(page: number, signal: AbortSignal): Promise<{ id: number; cents: number }[]> {
  await sleep(250, undefined, { signal });
  return Array.from({ length: PAGE_SIZE }, (_, index) => ({ id: page * PAGE_SIZE + index, cents: 500 + index }));
}
