import { text } from 'node:stream/consumers';
import { file } from 'outlast';
import { task } from 'outlast/activities';
import { z } from 'zod';
import { effect, gate } from '../../../support/effects.js';

/** With one attempt, so that any error from storage would fail it. Its result holds a file and a large value. */
export const shout = task(
  { name: 'shout', input: z.object({ file: file(), hold: z.boolean().optional() }), retry: { attempts: 1 } },
  async (input, ctx) => {
    effect(ctx, 'begin');
    if (input.hold) await gate(ctx, 'go', ctx.signal);
    const loud = (await text(ctx.files.read(input.file))).toUpperCase();
    return { output: await ctx.files.write(loud, { name: 'loud.txt' }), large: loud.padEnd(300_000, '!') };
  },
);
