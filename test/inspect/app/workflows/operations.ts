import { operation } from 'outlast/workflows';
import { z } from 'zod';
import { apart, charge, echo, foreign, half, look, quick } from '../activities/steps.js';

export const order = operation({ name: 'order' }, async (note: string) => {
  await echo({ at: new Date(0), prices: new Map([['a', 12n]]) });
  await echo('x'.repeat(100_000));
  await charge({ note });
});

export const parent = operation({ name: 'parent' }, (note: string, run) => run.call(order, note));

export const kinds = operation({ name: 'kinds' }, async (_, run) => {
  await quick(0);
  await apart();
  await run.poll(look, undefined, { every: 1 });
  await run.map([2, 3], half, { concurrency: 1, batch: 2, onError: 'collect' });
});

export const abroad = operation({ name: 'abroad' }, async () => foreign(await foreign('a')));

export const rounds = operation({ name: 'rounds', signals: { go: z.null() } }, async (round: number, run) => {
  await echo(round);
  await run.waitFor('go');
  if (round < 3) return run.continueWith(round + 1);
});

export const long = operation({ name: 'long' }, async (steps: number) => {
  for (let index = 1; index <= steps; index++) await quick(index);
  await quick(-1).catch(() => {});
  await charge({ note: 'last' });
});
