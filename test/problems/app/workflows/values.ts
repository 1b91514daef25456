import { operation } from 'outlast/workflows';
import { z } from 'zod';
import { large, lengthOf } from '../activities/values.js';

const signals = { go: z.string() };

export const makesLarge = operation({ name: 'makes-large' }, () => 'x'.repeat(300_000));

export const holds = operation({ name: 'holds', signals }, async ({ from, text = '' }, run) => {
  if (from === 'step') text = await large();
  if (from === 'child') text = await run.call(makesLarge);
  return text.length + (await run.waitFor('go')).length;
});

export const passes = operation({ name: 'passes' }, () => lengthOf('x'.repeat(300_000)));
