// Operations whose result says which edition's code returned it.
import { operation, type RunContext } from 'outlast/workflows';
import { z } from 'zod';
import { quick, work } from '../activities/steps.js';
import { mapTwo, open } from '../calls.js';
import { EDITION } from '../edition.js';
import { EDITIONS } from '../terms.js';

const input = z.object({ n: z.number() });
const terms = { input, signals: { add: z.number() } };
const { closing, renamed, rebatched } = EDITIONS[EDITION];

type Input = z.infer<typeof input>;
type Run = Pick<RunContext, 'sleep' | 'map' | 'call'> & { waitFor(name: 'add'): Promise<number> };

const addOne = async ({ n }: Input): Promise<number> => (await work({ label: 'part', n })).n;
export const part = operation({ name: 'part', input }, addOne);
export const legacyPart = operation({ name: renamed ? 'modernPart' : 'legacyPart', input }, addOne);

/** Makes the same calls in every edition, and adds five. Each signal lets it make another kind of call. */
async function same({ n }: Input, run: Run, child: typeof legacyPart | typeof part = part) {
  const received: number[] = [];
  ({ n } = await work({ label: 'first', n }));
  received.push(await run.waitFor('add'));
  ({ n } = await quick({ label: 'local', n }));
  received.push(await run.waitFor('add'));
  n = await mapTwo(run, 'item', n);
  received.push(await run.waitFor('add'));
  return { edition: EDITION, n: await run.call(child, { n }), received };
}

async function changed(given: Input, run: Run) {
  await open(run);
  const result = await same(given, run);
  return closing ? { ...result, n: (await work({ label: 'closing', n: result.n })).n } : result;
}

export const fitting = operation({ name: 'fitting', ...terms }, (given, run) => same(given, run));
export const pinned = operation({ name: 'pinned', ...terms, onDeploy: 'stay' }, (given, run) => same(given, run));
export const reshaped = operation({ name: 'reshaped', ...terms }, changed);
export const batched = operation({ name: 'batched', ...terms }, async ({ n }, run) => {
  const items = [4, 3, 2, 1].map((less) => ({ label: `batched-${less}`, n: n - less }));
  const results = await run.map(items, work, { concurrency: 1, batch: rebatched ? 3 : 2 });
  const result = await same({ n }, run);
  // The last item's result is `n`. It is read last, so that a result in the wrong place changes no call.
  return { ...result, n: result.n - n + (results[3]?.n ?? 0) };
});
export const legacy = operation({ name: renamed ? 'modern' : 'legacy', ...terms }, (given, run) =>
  same(given, run, legacyPart),
);
