import { OutlastError } from 'outlast';
import { step, task } from 'outlast/activities';
import { effect, gate } from '../../../support/effects.js';

/** No test starts a worker for this queue. */
export const render = step({ queue: 'gpu' }, () => 1);

/** Its cron is far off, so only a test makes it tick. */
const schedule = { cron: '30 3 29 2 *', input: { token: 'secret' } };

export const nightly = task({ name: 'nightly', schedule }, async (input, ctx) => {
  effect(ctx, 'nightly', { input });
  await gate(ctx, 'go', ctx.signal);
});

export const quick = task({ name: 'quick', schedule }, (_, ctx) => effect(ctx, 'quick'));

export const hourly = task({ name: 'hourly', schedule: { every: '9000h' } }, () => {});

export const failing = task({ name: 'failing' }, () => {
  throw new OutlastError('shut', 'The shop is shut.', { retry: false });
});

export const pausing = task({ name: 'pausing', retry: false, onFailure: 'pause' }, () => {
  throw new Error('The shop is shut.');
});
