import { operation } from 'outlast/workflows';
import { z } from 'zod';
import { job, keysOf, plain, urgent } from '../activities/steps.js';

export const twice = operation(
  { name: 'twice', input: job, fairness: { key: ({ tenant }) => tenant } },
  async (input) => {
    await keysOf(input);
    await keysOf(input);
  },
);

export const family = operation(
  { name: 'family', input: job, priority: 4, fairness: { key: ({ tenant }) => tenant } },
  async (input, run) => ({
    step: await keysOf(input),
    item: (await run.map([input], keysOf, { concurrency: 1 }))[0],
    plainChild: await run.call(plain, { tenant: 'other' }),
    urgentChild: await run.call(urgent, { tenant: 'other' }),
  }),
);

export const continues = operation(
  { name: 'continues', input: z.array(z.string()), priority: 4, fairness: { key: ([tenant]) => tenant } },
  ([tenant, ...rest], run) => (rest.length > 0 ? run.continueWith(rest) : keysOf({ tenant })),
);

export const listens = operation({ name: 'listens', signals: { note: z.string() } }, async (_, run) => ({
  beganMs: Date.now(),
  notes: [await run.waitFor('note'), await run.waitFor('note')],
}));

export const sleeps = operation({ name: 'sleeps', input: z.number(), deadline: '1h' }, async (minutes, run) => {
  await run.sleep(minutes * 60_000);
  return Date.now();
});
