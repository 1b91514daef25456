import { operation } from 'outlast/workflows';
import { z } from 'zod';
import { increment } from '../activities/increment.js';

export const countUp = operation(
  { name: 'count-up', input: z.object({ from: z.number(), steps: z.number() }), output: z.number() },
  async ({ from, steps }) => {
    let value = from;
    for (let done = 0; done < steps; done++) value = await increment(value);
    return value;
  },
);
