import { setTimeout as sleep } from 'node:timers/promises';
import { task } from 'outlast/activities';
import { z } from 'zod';

const ticks = z.object({ count: z.number(), everyMs: z.number(), thenSilentMs: z.number().default(0) });

/** Emits the time, as a model would emit tokens. */
export const tick = task({ name: 'tick', input: ticks }, async ({ count, everyMs, thenSilentMs }, ctx) => {
  for (let index = 0; index < count; index++) {
    await sleep(everyMs);
    await ctx.emit(Date.now());
  }
  await sleep(thenSilentMs, undefined, { signal: ctx.signal });
});

export const rows = task({ name: 'rows', input: z.number() }, async (count, ctx) => {
  for (let index = 0; index < count; index++) await ctx.emit({ index, text: 'A row of an ordinary length.' });
});
