import { operation } from 'outlast/workflows';
import { z } from 'zod';
import { pidOf } from '../activities/isolated.js';
import { double, doubleLocally, doubleOnce, heavy, item, oversized, square } from '../activities/steps.js';

const upTo = (count: number) => Array.from({ length: count }, (_, n) => n);

export const items = operation({ name: 'items', input: z.any() }, ({ count, does = {}, ...options }, run) =>
  run.map(
    upTo(count).map((n) => ({ n, does: does[n] })),
    item,
    options,
  ),
);

export const many = operation({ name: 'many', input: z.any() }, async ({ count, target, ...options }, run) => {
  const results = await run.map(upTo(count), { double, doubleOnce, square, pidOf }[target], options);
  return count > 100 ? results.every((result, n) => result === n * 2) && results.length : results;
});

export const squares = operation({ name: 'squares', input: z.array(z.number()) }, async (numbers, run) => ({
  one: await run.call(square, 3),
  all: await run.map(numbers, square, { concurrency: 2, onError: 'collect' }),
}));

export const heavyLoad = operation({ name: 'heavy-load' }, async () => {
  const textOf = (n: number) => `n${n} `.padEnd(250 * 1024, 'x');
  const results = await Promise.all(upTo(200).map((n) => heavy(textOf(n))));
  return results.filter((result, n) => result === textOf(n).toUpperCase()).length;
});

export const localLoad = operation({ name: 'local-load', input: z.any() }, async ({ count, length }) => {
  const results = await Promise.all(upTo(count).map(() => doubleLocally('x'.repeat(length))));
  return results.join('').length;
});

export const localChain = operation({ name: 'local-chain' }, async () => {
  let length = 0;
  for (let round = 0; round < 410; round++) length += (await doubleLocally('x')).length;
  return length;
});

export const tooLarge = operation({ name: 'too-large' }, () => oversized(65));
