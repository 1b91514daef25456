import { operation } from 'outlast/workflows';
import { z } from 'zod';
import { at3, at50, double, echo, wait } from '../activities/steps.js';

const upTo = (count: number): number[] => Array.from({ length: count }, (_, index) => index);

/** Gives how many results are right and in their place. */
export const doubleAll = operation(
  { name: 'double-all', input: z.object({ count: z.number(), batch: z.number().optional() }) },
  async ({ count, batch }, run) => {
    const results = await run.map(upTo(count), double, { concurrency: 50, batch });
    return results.filter((result, index) => result === index * 2).length;
  },
);

export const doubleOne = operation({ name: 'double-one', input: z.number() }, (value) => double(value));

/** Maps `quick` items that take no time, and then `slow` ones that take a second each. Returns the sum of their times. */
export const waitAll = operation(
  { name: 'wait-all', input: z.object({ quick: z.number(), slow: z.number(), batch: z.number().optional() }) },
  async ({ quick, slow, batch }, run) => {
    const times = upTo(quick + slow).map((index) => (index < quick ? 0 : 1000));
    return (await run.map(times, wait, { concurrency: 50, batch })).reduce((sum, ms) => sum + ms, 0);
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
