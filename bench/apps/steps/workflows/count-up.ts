import { operation } from 'outlast/workflows';
import { z } from 'zod';
import { increment, incrementLocally, now } from '../activities/increment.js';

export const countUp = operation(
  {
    name: 'count-up',
    input: z.object({ from: z.number(), steps: z.number(), local: z.boolean().optional() }),
    output: z.number(),
  },
  async ({ from, steps, local }) => {
    let value = from;
    for (let done = 0; done < steps; done++) value = await (local ? incrementLocally : increment)(value);
    return value;
  },
);

/** Gives the time of each step. */
export const inARow = operation({ name: 'in-a-row', input: z.number() }, async (steps) => {
  const times: number[] = [];
  while (times.length < steps) times.push(await now());
  return times;
});

export const waiter = operation({ name: 'waiter', signals: { go: z.number() } }, (_, run) => run.waitFor('go'));
