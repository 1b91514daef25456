import { step, task } from 'outlast/activities';
import { effect } from '../../../support/effects.js';

const rateLimit = { rate: '5/s', key: 'vendor' } as const;

/** Its timeout is far shorter than its wait for a turn. */
export const callVendor = step(
  { rateLimit, timeout: '500ms', retry: { attempts: 2, initial: 1 } },
  (fails: boolean, ctx) => {
    effect(ctx, 'call');
    if (fails && ctx.attempt === 1) throw new Error('Try again.');
    return ctx.attempt;
  },
);

export const callOnce = step({ rateLimit, retry: false }, (_: unknown, ctx) => effect(ctx, 'call'));

export const unpaced = task({ name: 'unpaced' }, (_, ctx) => effect(ctx, 'unpaced'));
