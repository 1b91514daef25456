import { operation } from 'outlast/workflows';
import { z } from 'zod';
import { hold, look, post } from '../activities/steps.js';

const signals = { approve: z.object({ by: z.string().transform((name) => name.toUpperCase()) }) };

export const approvals = operation(
  { name: 'approvals', signals, input: z.object({ count: z.number(), timeout: z.number().optional() }) },
  async ({ count, timeout }, run) => {
    await hold('before');
    const names = [];
    while (names.length < count) names.push((await run.waitFor('approve', { timeout })).by);
    return names;
  },
);

export const sleeper = operation({ name: 'sleeper', input: z.number() }, async (ms, run) => {
  const before = Date.now();
  await run.sleep(ms);
  return Date.now() - before;
});

export const calledBack = operation({ name: 'called-back', input: z.number().optional() }, async (timeout, run) => {
  const { url, result } = await run.callback({ timeout });
  await post(url);
  return result;
});

export const poller = operation(
  { name: 'poller', input: z.object({ looks: z.number(), timeout: z.number().optional() }) },
  ({ looks, timeout }, run) => run.poll(look, looks, { every: '10ms', timeout }),
);
