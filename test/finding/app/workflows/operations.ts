import { operation } from 'outlast/workflows';
import { z } from 'zod';
import { plain, ship } from '../activities/steps.js';

export const order = operation(
  {
    name: 'order',
    input: z.object({ id: z.string(), fails: z.boolean().optional() }),
    tags: ({ id }) => [`order:${id}`],
  },
  async ({ id, fails }, run) => {
    await run.call(ship, { parcel: `p${id}` });
    await run.call(plain, undefined);
    if (fails) throw new Error('Out of stock.');
  },
);

export const parcels = operation({ name: 'parcels', input: z.array(z.string()) }, (names, run) =>
  run.map(
    names.map((parcel) => ({ parcel })),
    ship,
    { concurrency: 2 },
  ),
);

/** Each generation waits for a signal, and then does what that says. */
export const pages = operation(
  {
    name: 'pages',
    input: z.number(),
    signals: { next: z.enum(['child', 'continue', 'end']) },
    tags: (page) => [`page:${page}`],
  },
  async (page, run) => {
    for (;;) {
      const next = await run.waitFor('next');
      if (next === 'end') return page;
      if (next === 'continue') return run.continueWith(page + 1);
      await run.call(ship, { parcel: `p${page}` });
    }
  },
);

export const single = operation({ name: 'single', singleton: { mode: 'join' } }, (_, run) => run.sleep('1h'));
