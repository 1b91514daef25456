import { operation } from 'outlast/workflows';
import { z } from 'zod';
import { failFirst, whereAmI } from '../activities/steps.js';

export const failsOnce = operation({ name: 'fails-once', input: z.number() }, async (steps) => {
  const runIds: string[] = [];
  while (runIds.length < steps) runIds.push(await whereAmI(runIds.length));
  return [...runIds, await failFirst()];
});
