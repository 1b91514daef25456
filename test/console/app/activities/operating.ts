import { task } from 'outlast/activities';
import { gate } from '../../../support/effects.js';

export const yearly = task({ name: 'yearly', schedule: { cron: '0 3 1 1 *' } }, async (_: void, ctx) => {
  await gate(ctx, 'go', ctx.signal);
});

export const single = task({ name: 'single', concurrency: { limit: 1 } }, async (_: void, ctx) => {
  await gate(ctx, 'go', ctx.signal);
});
