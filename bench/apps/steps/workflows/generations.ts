import { operation } from 'outlast/workflows';
import { z } from 'zod';
import { now } from '../activities/increment.js';

const STEPS = 10;

/** Returns the mean time of a step in each generation. */
export const generations = operation(
  { name: 'generations', input: z.object({ left: z.number(), stepMs: z.array(z.number()) }) },
  async ({ left, stepMs }, run) => {
    run.progress({ done: stepMs.length });
    const firstMs = await now();
    let lastMs = firstMs;
    for (let done = 0; done < STEPS; done++) lastMs = await now();
    const all = [...stepMs, (lastMs - firstMs) / STEPS];
    return left > 0 ? run.continueWith({ left: left - 1, stepMs: all }) : all;
  },
);
