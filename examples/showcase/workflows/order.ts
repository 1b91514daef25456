import { operation } from 'outlast/workflows';
import { z } from 'zod';
import { charge, refund, release, reserve } from '../activities/shop.js';

export const order = operation(
  {
    name: 'order',
    description: 'Reserves an item, waits for an approval, and charges. Anything short of that is rolled back.',
    input: z
      .object({ sku: z.string().regex(/^[\w-]{1,40}$/), cents: z.number().int().positive() })
      .meta({ examples: [{ sku: 'a1', cents: 500 }] }),
    output: z.object({
      by: z.string(),
      unit: z.string(),
      receipt: z.object({ number: z.string(), cents: z.number() }),
    }),
    signals: { approve: z.object({ by: z.string().min(1) }) },
    deadline: '5m',
  },
  async ({ sku, cents }, run) => {
    // Each undo is registered first: a step can take effect and never report back.
    run.onRollback(() => release(sku));
    const unit = await reserve(sku);

    const { by } = await run.waitFor('approve');

    run.onRollback(() => refund());
    return { by, unit, receipt: await charge(cents) };
  },
);
