import { text } from 'node:stream/consumers';
import { file, OutlastError } from 'outlast';
import { step, task } from 'outlast/activities';
import { z } from 'zod';
import { effect, gate } from '../../../support/effects.js';

export const echo = task({ name: 'echo', description: 'Gives its input back.' }, async (input, ctx) => {
  effect(ctx, 'echo');
  return input;
});

/** Reports progress, holds until its gate opens, and then ends as it was told to. */
export const held = task(
  {
    name: 'held',
    input: z.object({ fail: z.boolean().default(false) }),
    output: z.object({ answer: z.number() }),
  },
  async ({ fail }, ctx) => {
    ctx.progress({ done: 1, total: 2, message: 'line one\n\ndata: line two' });
    await gate(ctx, 'go', ctx.signal);
    // A code that would be a 503 if it were the server's own.
    if (fail) throw new OutlastError('unavailable', 'The shop is shut.', { retry: false, fix: 'Come back tomorrow.' });
    return { answer: 42 };
  },
);

export const shout = task(
  { name: 'shout', input: z.object({ file: file(), times: z.number().int().default(1) }) },
  async (input, ctx) => {
    const loud = (await text(ctx.files.read(input.file))).toUpperCase().repeat(input.times);
    return { given: input.file, output: await ctx.files.write(loud, { name: 'löud €.html' }) };
  },
);

export const sized = task({ name: 'sized', input: z.number() }, async (bytes) => 'x'.repeat(bytes));

export const shared = task({ name: 'shared', singleton: { mode: 'join' } }, (_, ctx) => gate(ctx, 'go', ctx.signal));

export const publish = step(async (urls: string[], ctx) => effect(ctx, 'urls', { urls }));
