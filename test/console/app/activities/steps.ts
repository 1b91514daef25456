import { text } from 'node:stream/consumers';
import { file, OutlastError } from 'outlast';
import { step, task } from 'outlast/activities';
import { z } from 'zod';
import { gate } from '../../../support/effects.js';

/** Says its input back in every way that a run can: as progress, then as an error or in a file. */
export const parrot = task(
  {
    name: 'parrot',
    input: z.object({ say: z.string(), fail: z.boolean().default(false), file: file().optional() }),
  },
  async ({ say, fail, file }, ctx) => {
    if (fail) throw new OutlastError('refused', say, { retry: false, fix: say });
    ctx.progress({ done: 1, total: 4, message: say });
    await gate(ctx, 'go', ctx.signal);
    return {
      say,
      copy: file && (await ctx.files.write(await text(ctx.files.read(file)), { name: `copy ${file.name}` })),
    };
  },
);

export const child = task({ name: 'child' }, async () => 1);

export const flaky = step({ retry: { attempts: 3 } }, async (_: void, ctx) => {
  if (ctx.attempt < 3) throw new OutlastError('busy', `Attempt ${ctx.attempt} broke.`, { retryAfter: 1 });
  await gate(ctx, 'go', ctx.signal);
});

export const look = step(async (_: void, ctx) => {
  await gate(ctx, 'go', ctx.signal);
  return ++looks > 2 ? true : undefined;
});
let looks = 0;

export const quick = step({ local: true }, async (index: number) => {
  if (index === 30) throw new OutlastError('odd_one', 'Not this one.', { retry: false });
});

export const reserve = step(async () => {});
export const release = step(async () => {});
