import { operation } from 'outlast/workflows';
import { z } from 'zod';
import { quick, work } from '../activities/steps.js';
import { mapTwo, open } from '../calls.js';
import { SIGNALS_PER_GENERATION } from '../terms.js';
import { part } from './deployed.js';

const input = z.object({ n: z.number(), received: z.array(z.number()).default([]) });

/** Returns every signal that it gets, up to a 0. Each generation adds four, and one for each signal. */
export const endless = operation(
  { name: 'endless', input, signals: { add: z.number() }, concurrency: { limit: 1, key: ({ n }) => String(n) } },
  async ({ n, received }, run) => {
    const generation = received.length / SIGNALS_PER_GENERATION + 1;
    await open(run, `opening-${generation}`);
    const [fromChild, fromMap] = await Promise.all([run.call(part, { n }), mapTwo(run, `item-${generation}`, 0)]);
    ({ n } = await work({ label: `step-${generation}`, n: fromChild + fromMap }));
    for (let handled = 0; handled < SIGNALS_PER_GENERATION; handled++) {
      const signal = await run.waitFor('add');
      received.push(signal);
      ({ n } = await quick({ label: `signal-${received.length}`, n }));
      if (signal === 0) return { n, received };
    }
    return run.continueWith({ n, received });
  },
);
