import { step, task } from 'outlast/activities';
import { effect, gate } from '../../../support/effects.js';

export const large = step(() => 'x'.repeat(300_000));

export const lengthOf = step((text: string) => text.length);

export const checkpoints = task({ name: 'checkpoints' }, async (_, ctx) => {
  const saved = ctx.resumeFrom<string>();
  if (saved) return saved.length;
  ctx.checkpoint('x'.repeat(300_000));
  ctx.progress({ done: 1 });
  await gate(ctx, 'never', ctx.signal);
});

export const gated = task({ name: 'gated' }, async (_, ctx) => {
  effect(ctx, 'begin');
  await gate(ctx, 'end', ctx.signal);
  return 'done';
});
