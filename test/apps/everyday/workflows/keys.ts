import { continueAsNew } from '@temporalio/workflow';
import { operation } from 'outlast/workflows';
import { z } from 'zod';
import { note } from '../activities/steps.js';

export const inner = operation({ name: 'inner' }, () => note('child'));

export const outer = operation({ name: 'outer' }, async (_, run) => {
  await note('own');
  await run.call(inner);
});

export const again = operation({ name: 'again', input: z.number() }, async (left) => {
  await note('round');
  if (left > 0) await continueAsNew(left - 1);
});
