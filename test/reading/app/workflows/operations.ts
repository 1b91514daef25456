import { operation } from 'outlast/workflows';
import { z } from 'zod';
import { speak } from '../activities/steps.js';

export const talk = operation({ name: 'talk' }, async () => {
  await speak();
  return 'said';
});

/** Asks about the requests of each round at once, and one round after another. */
export const refunds = operation(
  {
    name: 'refunds',
    input: z.array(z.array(z.unknown())),
    signals: { approve: z.object({ by: z.string().optional() }) },
  },
  async (rounds, run) => {
    const answers = [];
    for (const requests of rounds)
      answers.push(...(await Promise.all(requests.map((each) => run.ask('approve', each)))));
    return answers;
  },
);
