import { operation } from 'outlast/workflows';
import { z } from 'zod';

export const order = operation(
  {
    name: 'order',
    input: z.object({ sku: z.string(), cents: z.number() }),
    signals: { approve: z.object({ by: z.string() }) },
  },
  async ({ sku }, run) => ({ by: (await run.waitFor('approve')).by, receipt: sku }),
);
