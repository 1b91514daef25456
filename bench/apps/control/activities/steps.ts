import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { step, task } from 'outlast/activities';
import { z } from 'zod';

export const double = step((value: number) => value * 2);
export const wait = step((ms: number) => sleep(ms, ms));
export const echo = step((text: string) => text);

/** Prints when its signal aborts. */
export const awaitCancel = task({ name: 'await-cancel' }, async (_, ctx) => {
  ctx.progress({ message: 'waiting' });
  await once(ctx.signal, 'abort');
  console.log(`aborted ${ctx.runId} at ${Date.now()}.`);
});

export const free = task({ name: 'free', input: z.number() }, (value) => value + 1);
export const queued = task({ name: 'queued', input: z.number(), concurrency: { limit: 1 } }, (value) => value + 1);

export const at3 = step({ rateLimit: '3/s' }, (_: number) => Date.now());
export const at50 = step({ rateLimit: '50/s' }, (_: number) => Date.now());
