import { step, task } from 'outlast/activities';
import { effect, gate } from '../../../support/effects.js';

export const pay = step((_payment, ctx) => ctx.idempotencyKey);
export const mail = step((_, ctx) => ctx.idempotencyKey);

/** Pays four times. Its first attempt stops after the third payment, before the checkpoint. */
async function payAll({ amounts, stop }, ctx) {
  for (let index = ctx.resumeFrom() ?? 0; index < amounts.length; index++) {
    effect(ctx, 'paid', { index, key: await pay({ cents: amounts[index] }) });
    if (index === 2 && ctx.attempt === 1) {
      ctx.progress({ message: 'stopping' });
      if (stop === 'throw') throw new Error('Once more.');
      await gate(ctx, 'never', ctx.signal);
    }
    ctx.checkpoint(index + 1);
  }
}

const retry = { initial: 1 };
export const payroll = task({ name: 'payroll', retry }, payAll);
export const isolatedPayroll = task({ name: 'isolated-payroll', retry, isolate: true }, payAll);

/** Its second attempt makes the calls in another order, and skips one. */
export const shuffled = task({ name: 'shuffled', retry }, async (_, ctx) => {
  const calls = { a: () => pay({ cents: 1 }), b: () => pay({ cents: 2 }), c: () => mail({ cents: 1 }) };
  const names = ctx.attempt === 1 ? ['a', 'b', 'c'] : ['c', 'b'];
  await Promise.all(names.map(async (index) => effect(ctx, 'paid', { index, key: await calls[index]() })));
  if (ctx.attempt === 1) throw new Error('Once more.');
});
