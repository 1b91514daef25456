import { operation } from 'outlast/workflows';
import { z } from 'zod';
import { increment, incrementLocally, now } from '../activities/increment.js';

async function count({ from, steps, local }: { from: number; steps: number; local?: boolean }): Promise<number> {
  let value = from;
  for (let done = 0; done < steps; done++) value = await (local ? incrementLocally : increment)(value);
  return value;
}

export const countUp = operation(
  { name: 'count-up', input: z.object({ from: z.number(), steps: z.number(), local: z.boolean().optional() }) },
  count,
);

/** The hand-written workflow checks no result, so this one stands beside the comparison. */
export const checkedCountUp = operation(
  {
    name: 'checked-count-up',
    input: z.object({ from: z.number(), steps: z.number(), local: z.boolean().optional() }),
    output: z.number(),
  },
  count,
);

/** Gives the time of each step. */
export const inARow = operation({ name: 'in-a-row', input: z.number() }, async (steps) => {
  const times: number[] = [];
  while (times.length < steps) times.push(await now());
  return times;
});

export const waiter = operation({ name: 'waiter', signals: { go: z.number() } }, (_, run) => run.waitFor('go'));
