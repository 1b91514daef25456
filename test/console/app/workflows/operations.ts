import { operation } from 'outlast/workflows';
import { z } from 'zod';
import { child, flaky, look, quick, release, reserve } from '../activities/steps.js';

export const order = operation(
  {
    name: 'order',
    input: z.object({ cents: z.number().int().positive() }),
    signals: { approve: z.object({ by: z.string().min(1) }) },
  },
  async ({ cents }, run) => {
    run.onRollback(() => release());
    await reserve();
    return { cents, ...(await run.waitFor('approve')) };
  },
);

export const everything = operation({ name: 'everything', signals: { go: z.null() } }, async (_, run) => {
  run.onRollback(() => release());
  await quick(0);
  await flaky();
  await run.poll(look, undefined, { every: 10 });
  await run.call(child);
  await run.sleep(10);
  await run.waitFor('go');
  await run.callback().then(({ result }) => result);
});

export const long = operation({ name: 'long', signals: { go: z.null() } }, async (_, run) => {
  await run.waitFor('go');
  await Promise.allSettled(Array.from({ length: 400 }, (_, index) => quick(index)));
  await reserve();
});
