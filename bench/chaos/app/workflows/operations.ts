import { file } from 'outlast';
import { operation, type RunContext } from 'outlast/workflows';
import { z } from 'zod';
import { isolated } from '../activities/isolated.js';
import * as steps from '../activities/steps.js';
import { open } from '../calls.js';
import { CONCURRENCY, MAP_ITEMS, QUIET_MS } from '../terms.js';

const input = z.object({ n: z.number() });
const key = ({ n }: { n: number }): string => String(n);

/** An operation's function that passes `n` through the steps, each of which adds one. */
function through(...chain: (typeof steps.work)[]) {
  return async ({ n }: { n: number }, run: Pick<RunContext, 'sleep'>): Promise<number> => {
    await open(run);
    for (const [index, step] of chain.entries()) ({ n } = await step({ label: `step-${index}`, n }));
    return n;
  };
}

const { work, quick } = steps;
export const chain = operation({ name: 'chain', input }, through(work, steps.aside));
export const retried = operation({ name: 'retried', input }, through(steps.flaky));
export const once = operation({ name: 'once', input }, through(steps.atMostOnce));
export const local = operation({ name: 'local', input }, through(quick, quick, work, quick));
export const apart = operation({ name: 'apart', input }, through(isolated));
export const paced = operation({ name: 'paced', input }, through(steps.limited, steps.limited));
export const straying = operation({ name: 'straying', input }, through(steps.stray));
export const quitting = operation({ name: 'quitting', input }, through(steps.quit));

const twoSteps = through(work, work);
export const queued = operation({ name: 'queued', input, concurrency: { limit: CONCURRENCY, key } }, twoSteps);
export const joined = operation({ name: 'joined', input, singleton: { mode: 'join', key } }, twoSteps);
export const rejected = operation({ name: 'rejected', input, singleton: { mode: 'reject', key } }, twoSteps);
export const replaced = operation({ name: 'replaced', input, singleton: { mode: 'replace', key } }, twoSteps);
export const debounced = operation({ name: 'debounced', input, debounce: { quiet: QUIET_MS, key } }, twoSteps);
export const tick = operation({ name: 'tick', input, schedule: { every: '2s', input: { n: 0 } } }, twoSteps);

const sagaInput = input.extend({ last: z.enum(['work', 'decline', 'hang']) });

/** `undo-N` rolls back `do-N`. For an odd `n`, the rollback that runs first fails. */
async function undoable(
  { n, last }: z.infer<typeof sagaInput>,
  run: Pick<RunContext, 'onRollback' | 'sleep'>,
): Promise<number> {
  await open(run);
  run.onRollback(() => work({ label: 'undo-1', n }));
  const first = await work({ label: 'do-1', n });
  run.onRollback(() => (n % 2 === 1 ? steps.decline : work)({ label: 'undo-2', n }));
  return (await steps[last]({ label: 'do-2', n: first.n })).n;
}

export const saga = operation({ name: 'saga', input: sagaInput }, undoable);
export const late = operation({ name: 'late', input: sagaInput, deadline: '3s' }, undoable);
export const parent = operation({ name: 'parent', input: sagaInput }, async (given, run) => {
  await open(run);
  return run.call(saga, given);
});

export const signaled = operation({ name: 'signaled', input, signals: { add: z.number() } }, async ({ n }, run) => {
  await open(run);
  return [n, await run.waitFor('add'), await run.waitFor('add')];
});

/** Returns every signal that it gets, up to the first reminder after a 0. So one that is lost or doubled shows. */
export const reminded = operation({ name: 'reminded', input, signals: { add: z.number() } }, async ({ n }, run) => {
  await open(run);
  const received: number[] = [];
  for (let turn = 0; ; turn++) {
    const signal = await Promise.race([run.waitFor('add'), run.sleep(300)]);
    if (typeof signal === 'number') received.push(signal);
    else if (received.includes(0)) return { received };
    else await work({ label: `remind-${turn}`, n });
  }
});

export const calledBack = operation({ name: 'calledBack', input }, async (_, run) => {
  await open(run);
  const { url, result } = await run.callback();
  run.progress({ message: new URL(url).pathname });
  return result;
});

export const polled = operation({ name: 'polled', input }, async ({ n }, run) => {
  await open(run);
  await run.sleep(200);
  return (await run.poll(steps.look, { label: 'look', n, readyMs: Date.now() + 1000 }, { every: 500 })).n;
});

export const mapped = operation({ name: 'mapped', input }, async ({ n }, run) => {
  await open(run);
  const odd = { 12: 'dawdle', 13: 'dawdle', 24: 'throw', 32: 'dawdle' } as Record<number, 'dawdle' | 'throw'>;
  const items = Array.from({ length: MAP_ITEMS }, (_, index) => ({
    label: `item-${index}`,
    n: n + index,
    does: odd[index],
  }));
  return (await run.map(items, steps.uneven, { concurrency: 2 })).map((item) => item.n);
});

export const large = operation({ name: 'large', input: input.extend({ padding: z.string() }) }, async (given) => {
  const { n } = await steps.echo({ label: 'echo', ...given });
  return steps.inflate({ label: 'inflate', n: n + given.n });
});

export const filed = operation({ name: 'filed', input: input.extend({ file: file() }) }, (given) =>
  steps.shout({ label: 'shout', ...given }),
);
