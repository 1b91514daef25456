import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { task } from 'outlast/activities';
import { z } from 'zod';

let begun = 0;

/** Returns how many jobs the worker had begun when it began this one. */
async function work(): Promise<number> {
  const place = ++begun;
  await sleep(10);
  return place;
}

export const fair = task({ name: 'fair', input: z.string(), fairness: { key: (tenant) => tenant } }, work);
export const unfair = task({ name: 'unfair', input: z.string() }, work);

/** Holds a slot until it is canceled. */
export const block = task({ name: 'block' }, async (_, ctx) => {
  ctx.progress({ message: 'holding' });
  await once(ctx.signal, 'abort');
});
