import { operation } from 'outlast/workflows';
import { z } from 'zod';
import { callOnce, callVendor } from '../activities/paced.js';
import { joining, rejecting, single, triple, undo, work } from '../activities/work.js';
import { job, key } from '../job.js';

export const replacing = operation(
  { name: 'replacing', input: job, singleton: { mode: 'replace', key } },
  (input, run) => {
    run.onRollback(() => undo());
    return work(input);
  },
);

export const waits = operation(
  { name: 'waits', input: job, signals: { go: z.void() }, concurrency: { limit: 1, key } },
  async (input, run) => {
    await run.waitFor('go');
    await work(input);
  },
);

export const calls = operation({ name: 'calls', input: z.any() }, ({ target, inputs }, run) =>
  run.map(inputs, { single, triple, joining, rejecting }[target], { concurrency: 20, onError: 'collect' }),
);

export const recursive = operation({ name: 'recursive', input: z.number(), concurrency: { limit: 2 } }, (depth, run) =>
  depth === 0 ? 'bottom' : run.call(recursive, depth - 1),
);

export const vendorCalls = operation({ name: 'vendor-calls' }, async (_, run) => {
  const [attempts] = await Promise.all([
    run.map(
      Array.from({ length: 12 }, (_, n) => n % 4 === 0),
      callVendor,
      { concurrency: 12 },
    ),
    Promise.all([callVendor(true), ...Array.from({ length: 8 }, () => callOnce())]),
  ]);
  return attempts;
});
