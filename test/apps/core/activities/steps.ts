import { OutlastError } from 'outlast';
import { step } from 'outlast/activities';
import { effect, gate } from '../../../support/effects.js';

export const note = step(async (what: string, ctx) => {
  effect(ctx, what, { key: ctx.idempotencyKey });
  ctx.log.info('Noted.', { what });
  return what;
});

export const hold = step(async (name: string, ctx) => {
  effect(ctx, name);
  await gate(ctx, name, ctx.signal);
});

export const same = step(async (value: unknown) => value);

export const refuse = step(async () => {
  throw new OutlastError('sold_out', 'None left.', { retry: false });
});

export const quick = step({ local: true, retry: { initial: '10ms' } }, async (failures: number, ctx) => {
  effect(ctx, 'quick', { key: ctx.idempotencyKey });
  if (ctx.attempt <= failures) throw new Error('Not yet.');
  return ctx.attempt;
});

export const nap = step({ local: true }, (ms: number) => new Promise((resolve) => setTimeout(resolve, ms, ms)));

export const nested = step(async (what: string) => `${await note(what)}!`);
