import { operation } from 'outlast/workflows';
import { z } from 'zod';
import { at3, at50, double, echo } from '../activities/steps.js';

const upTo = (count: number): number[] => Array.from({ length: count }, (_, index) => index);

/** Gives how many results are right and in their place. */
export const doubleAll = operation(
  { name: 'double-all', input: z.object({ count: z.number(), batch: z.number().optional() }) },
  async ({ count, batch }, run) => {
    const results = await run.map(upTo(count), double, { concurrency: 50, batch });
    return results.filter((result, index) => result === index * 2).length;
  },
);

/** Gives the time at which each call began. */
export const pacedCalls = operation(
  { name: 'paced-calls', input: z.object({ count: z.number(), rate: z.literal([3, 50]) }) },
  ({ count, rate }, run) => run.map(upTo(count), rate === 3 ? at3 : at50, { concurrency: 100 }),
);

/** Makes every call in one `Promise.all`. Returns how many results are right and in their place. */
export const allAtOnce = operation(
  { name: 'all-at-once', input: z.object({ count: z.number(), length: z.number() }) },
  async ({ count, length }) => {
    const results = await Promise.all(upTo(count).map((index) => echo(String(index).padEnd(length))));
    return results.filter((result, index) => parseInt(result) === index).length;
  },
);
