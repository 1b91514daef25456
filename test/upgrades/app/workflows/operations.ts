// Saved runs depend on this app. Add to it, but change nothing that is here.
import { continueAsNew } from '@temporalio/workflow';
import { operation } from 'outlast/workflows';
import { z } from 'zod';
import * as steps from '../activities/steps.js';

const signals = { go: z.string().transform((text) => text.toUpperCase()) };

export const values = operation({ name: 'values', signals, deadline: '90 years' }, async (_, run) => {
  const rich = await steps.same({ at: new Date(0), big: 5n, bytes: new Uint8Array([7]), large: 'y'.repeat(300_000) });
  const locals = await Promise.all([steps.flaky(), steps.flaky()]);
  run.progress({ message: 'half-way' });
  await run.sleep(1);
  const words = [await run.waitFor('go'), await run.waitFor('go', { timeout: '90 years' })];
  const late = await run.waitFor('go', { timeout: 1 }).catch((error) => error.code);
  return [rich.at.getTime(), `${rich.big + 1n}`, rich.bytes[0], rich.large.length, ...locals, ...words, late].join(' ');
});

export const calledBack = operation({ name: 'called-back' }, async (_, run) => {
  const { url, result } = await run.callback();
  await steps.tell(url);
  return result;
});

export const polls = operation({ name: 'polls' }, (hold, run) =>
  run.poll(steps.look, hold, { every: '300ms', timeout: '90 years' }),
);

export const fans = operation({ name: 'fans' }, async (hold, run) => [
  await run.map([1, 2], steps.atMostOnce, { concurrency: 2 }),
  await run.map([3, 4], steps.paced, { concurrency: 2 }),
  await run.map([0], steps.refuse, { concurrency: 1, onError: 'collect' }),
  await run.map([{}, { hold }, {}], steps.held, { concurrency: 1, batch: 2 }),
  await run.map([{}, {}], steps.plain, { concurrency: 2 }),
]);

export const calls = operation({ name: 'calls', input: z.any() }, ({ target, ...input }, run) =>
  run.call(steps[target], input),
);

export const undoes = operation({ name: 'undoes', input: z.any() }, async ({ by, hold }, run) => {
  run.onRollback(() => steps.refuse());
  run.onRollback(() => steps.held({ hold }));
  if (by === 'error') null.oops();
  if (by === 'stubborn') await steps.stubborn();
  await Promise.all([steps.held({ hold: true }), by === 'map' && run.map([0, 1], steps.refuse, { concurrency: 2 })]);
});

export const races = operation({ name: 'races' }, (_, run) =>
  Promise.race([steps.held({ hold: true }), run.sleep(500)]),
);

export const again = operation({ name: 'again', input: z.number() }, (left) =>
  left > 0 ? continueAsNew(left - 1) : 'done',
);
