// Both releases run this app, so it may use only what the first release has.
import { operation } from 'outlast/workflows';
import { z } from 'zod';
import * as steps from '../activities/steps.js';

const input = z.any();
const signals = { go: z.string() };

export const callsStep = operation({ name: 'calls-step', input }, ({ step, argument }) => steps[step](argument));

export const callsChild = operation({ name: 'calls-child', input }, (argument, run) =>
  run.call(steps.resumesTask, argument),
);

export const batch = operation({ name: 'batch', input }, async (items, run) =>
  (await run.map(items, steps.item, { concurrency: 1, batch: items.length })).map((text) => text.replace(/ x+$/, '')),
);

export const polls = operation({ name: 'polls', input }, (until, run) => run.poll(steps.looks, until, { every: 500 }));

export const interrupted = operation({ name: 'interrupted', input }, async (times) => {
  const codes = [];
  while (codes.length < times) codes.push(await steps.atMostOnce().catch((error) => error.code));
  return codes;
});

export const rollsBack = operation({ name: 'rolls-back', input, signals }, async ({ until, fails }, run) => {
  run.onRollback(async () => steps.record({ what: 'undone', value: await steps.resumes({ until }) }));
  await (fails ? steps.declines('declined') : run.waitFor('go'));
});

/** Its first workflow task only waits. */
export const waits = operation({ name: 'waits', input, signals }, async ({ calls = 0 }, run) => {
  const word = await run.waitFor('go');
  await Promise.all(Array.from({ length: calls }, () => steps.recordOnce()));
  return word;
});

export const waitsThenLocal = operation({ name: 'waits-then-local', signals }, async (_, run) => [
  await steps.recordLocally(),
  await run.waitFor('go'),
  await steps.recordLocally(),
]);

/** Only a new worker may be given its first signal, because the first release has no `continueWith`. */
export const continues = operation({ name: 'continues', input, signals }, async (first, run) => {
  const word = await run.waitFor('go');
  if (first) return [first, word, await run.waitFor('go')];
  await steps.item({ name: 'continue', gated: true });
  return run.continueWith(word);
});

export const childAfterSignal = operation(
  { name: 'child-after-signal', input, signals: { go: z.any() } },
  async (number, run) => {
    await run.waitFor('go');
    return run.call(steps.doubles, number);
  },
);
