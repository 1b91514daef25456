import { operation } from 'outlast/workflows';
import { z } from 'zod';
import { publish } from '../activities/tasks.js';

export const votes = operation({ name: 'votes', signals: { vote: z.object({ by: z.string() }) } }, async (_, run) => [
  await run.waitFor('vote'),
  await run.waitFor('vote'),
]);

export const calledBack = operation({ name: 'called-back', input: z.number() }, async (count, run) => {
  const callbacks = await Promise.all(Array.from({ length: count }, () => run.callback()));
  await publish(callbacks.map(({ url }) => url));
  return Promise.all(callbacks.map(({ result }) => result));
});
