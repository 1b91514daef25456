import { setTimeout as sleep } from 'node:timers/promises';
import { step, task } from 'outlast/activities';
import { z } from 'zod';

export const increment = step(async (value: number) => value + 1);
export const incrementLocally = step({ local: true }, async (value: number) => value + 1);
export const now = step(() => performance.timeOrigin + performance.now());

/** Says when each attempt begins, and then reports nothing for `forMs`. */
export const quiet = task({ name: 'quiet', input: z.number() }, async (forMs, ctx) => {
  console.log(`began ${ctx.runId} ${ctx.attempt} at ${Date.now()}.`);
  await sleep(forMs, null, { signal: ctx.signal });
  return ctx.attempt;
});
