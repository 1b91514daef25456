import { step } from 'outlast/activities';
import { effect, gate } from '../../../support/effects.js';

export const note = step((what: string, ctx) => effect(ctx, what, { key: ctx.idempotencyKey }));

export const hold = step(async (name: string, ctx) => {
  effect(ctx, name, { key: ctx.idempotencyKey });
  ctx.progress({ message: `holding ${name}` });
  await gate(ctx, name, ctx.signal);
});

export const same = step((value: unknown) => value);
export const sameLocally = step({ local: true }, (value: unknown) => value);
export const sameIsolated = step({ isolate: true }, (value: unknown) => value);
export const add = step((one, other) => typeof other);
