import { OutlastError } from 'outlast';
import { step, task } from 'outlast/activities';
import { z } from 'zod';
import { effect, gate } from '../../../support/effects.js';

export const note = step(async (what: string, ctx) => effect(ctx, what));

/** Holds until its gate opens. On an abort it takes a moment to stop, so that a hasty rollback would overtake it. */
export const hold = step(async (name: string, ctx) => {
  effect(ctx, name, { from: ctx.resumeFrom() });
  try {
    await gate(ctx, name, ctx.signal);
  } catch (error) {
    await new Promise((resolve) => setTimeout(resolve, 200));
    ctx.checkpoint('saved on abort');
    effect(ctx, `${name} stopped`, { code: ctx.signal.reason.code });
    throw error;
  }
});

export const stubborn = step(async (_: void, ctx) => {
  effect(ctx, 'stubborn');
  await gate(ctx, 'stubborn');
});

export const refuse = step(async (code: string) => {
  throw new OutlastError(code, 'Refused.', { retry: false });
});

export const look = step({ retry: { attempts: 2, initial: 1 } }, async (looks: number, ctx) => {
  const done = (ctx.resumeFrom<number>() ?? 0) + 1;
  ctx.checkpoint(done);
  // More failures than it has attempts, but never two in a row.
  if (done % 3 === 1) throw new Error('A hiccup.');
  return done >= looks ? { done } : undefined;
});

export const post = step(async (url: string, ctx) => {
  effect(ctx, 'url', { url });
  await gate(ctx, 'posted', ctx.signal);
});

export const item = step(
  { retry: { attempts: 2, initial: 1 } },
  async ({ n, does }: { n: number; does?: string }, ctx) => {
    effect(ctx, 'item', { n, key: ctx.idempotencyKey });
    if (does === 'fail' || (does === 'fail once' && ctx.attempt === 1))
      throw new OutlastError('bad_item', `Item ${n}.`);
    if (does === 'hold') await gate(ctx, 'item', ctx.signal).finally(() => effect(ctx, 'item stopped'));
    return n * 10;
  },
);

export const double = step((n: number) => n * 2);
export const doubleOnce = step({ retry: false }, (n: number) => n * 2);
export const doubleLocally = step({ local: true }, (text: string) => text + text);

export const heavy = step({ retry: { initial: 1 } }, async (text: string, ctx) => {
  const saved = ctx.resumeFrom<string>();
  if (saved) return saved;
  ctx.checkpoint(text.toUpperCase());
  throw new Error('Once more, from the checkpoint.');
});

export const oversized = step((mebibytes: number) => 'x'.repeat(mebibytes * 2 ** 20));

export const square = task({ name: 'square', input: z.number().max(100) }, (n) => ({ n: n * n, at: new Date(0) }));
