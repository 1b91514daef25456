// Operations that do some work of every kind, and then fail or pause until a caller repairs the cause.
import { operation } from 'outlast/workflows';
import { z } from 'zod';
import { brittle, pausing, quick, work } from '../activities/steps.js';
import { mapTwo, open } from '../calls.js';
import { BRITTLE } from '../terms.js';
import { part } from './deployed.js';

const input = z.object({
  n: z.number(),
  cause: z.number(),
  pauses: z.boolean(),
  where: z.enum(['step', 'map', 'child']),
});

type Input = z.infer<typeof input>;

/** Adds two. */
async function workThenFail({ n, cause, pauses }: Input): Promise<number> {
  ({ n } = await work({ label: 'before', n }));
  return (await (pauses ? pausing : brittle)({ label: BRITTLE, n, cause })).n;
}

export const fragilePart = operation({ name: 'fragilePart', input }, workThenFail);

/** Adds eight. It stops with one signal read and another unread. */
export const fragile = operation(
  { name: 'fragile', input, signals: { add: z.number(), go: z.number() }, concurrency: { limit: 4 } },
  async (given, run) => {
    await open(run);
    let { n } = await work({ label: 'first', n: given.n });
    ({ n } = await quick({ label: 'local', n }));
    const received = [await run.waitFor('add')];
    n = await run.call(part, { n: await mapTwo(run, 'item', n) });
    await run.waitFor('go');

    if (given.where === 'step') n = await workThenFail({ ...given, n });
    else if (given.where === 'child') n = await run.call(fragilePart, { ...given, n });
    else {
      // These add nothing. They let a map that sizes its own batches grow them before it fails.
      const leading = Array.from({ length: 6 }, (_, index) => ({ label: `leading-${index}`, n: -1 }));
      const items = [...leading, { label: 'before', n }, { label: BRITTLE, n: 0, cause: given.cause }];
      const batch = given.cause % 2 === 0 ? 2 : undefined;
      const results = await run.map(items, given.pauses ? pausing : brittle, { concurrency: 1, batch });
      n = results.reduce((sum, result) => sum + result.n, 0);
    }

    while (!received.includes(0)) received.push(await run.waitFor('add'));
    return { n: await run.call(part, { n }), received };
  },
);
