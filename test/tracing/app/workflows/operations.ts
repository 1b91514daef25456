import { operation } from 'outlast/workflows';
import { z } from 'zod';
import { apart, flaky, held, item, look, plain, quick, refuse, tick } from '../activities/steps.js';

export const small = operation({ name: 'small' }, (_, run) => (run.log.info('in an operation'), plain()));

export const order = operation({ name: 'order' }, async (isLater, run) => {
  if (isLater) return plain();
  await Promise.all([flaky(), quick(), apart(), run.poll(look, 2, { every: 1 }), run.call(small)]);
  await run.map([1, -1, 3], item, { concurrency: 1, batch: 3, onError: 'collect' });
  return run.continueWith(true);
});

export const failing = operation({ name: 'failing', input: z.boolean() }, async (rollsBack, run) => {
  if (rollsBack) run.onRollback(() => plain());
  await tick();
  await refuse();
});

export const wide = operation({ name: 'wide', input: z.number() }, async (length, run) => {
  await run.map(Array(length).fill(1), item, { concurrency: 2, batch: 2000 });
  await plain();
});

export const endless = operation({ name: 'endless', input: z.number() }, async (left, run) => {
  await plain();
  return left > 1 ? run.continueWith(left - 1) : undefined;
});

export const patient = operation({ name: 'patient', input: z.number() }, (looks, run) =>
  run.poll(look, looks, { every: 1 }),
);

export const gated = operation({ name: 'gated', input: z.array(z.string()) }, async (gates, run) => {
  for (const name of gates) {
    await tick();
    await run.call(small);
    await held(name);
  }
});
