import { file } from 'outlast';
import { operation } from 'outlast/workflows';
import { z } from 'zod';
import { makeCode, newSecret, writeCodes } from '../activities/vouchers.js';

export const makeVouchers = operation(
  {
    name: 'make-vouchers',
    description: 'Makes up to 250,000 unique voucher codes, as a CSV file.',
    input: z.object({ count: z.number().int().min(1).max(250_000) }).meta({ examples: [{ count: 100_000 }] }),
    output: z.object({ count: z.number(), output: file() }),
  },
  async ({ count }, run) => {
    const secret = await newSecret();
    const items = Array.from({ length: count }, (_, index) => ({ secret, serial: index + 1 }));
    const codes = await run.map(items, makeCode, { concurrency: 10, batch: 500 });
    return { count: codes.length, output: await writeCodes(codes) };
  },
);
