// What `npm run demo` deploys over the showcase. An order that has begun has not made the new first call.
import { operation } from 'outlast/workflows';
import { z } from 'zod';
import { assessRisk, charge, refund, release, reserve } from '../activities/shop.js';

export const order = operation(
  {
    name: 'order',
    input: z.object({ sku: z.string(), cents: z.number() }),
    signals: { approve: z.object({ by: z.string() }) },
  },
  async ({ sku, cents }, run) => {
    const risk = await assessRisk(cents);
    run.onRollback(() => release(sku));
    const unit = await reserve(sku);
    const { by } = await run.waitFor('approve');
    run.onRollback(() => refund());
    return { by, unit, risk, receipt: await charge(cents) };
  },
);
