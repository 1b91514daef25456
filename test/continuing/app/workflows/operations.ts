import { continueAsNew, makeContinueAsNewFunc } from '@temporalio/workflow';
import { file } from 'outlast';
import { operation } from 'outlast/workflows';
import { z } from 'zod';
import { hold, note, read, record, recordLocally, slowToStop, write } from '../activities/steps.js';

const how = z.enum(['continueWith', 'continueAsNew']).default('continueWith');
const next = (input, run) => (input.how === 'continueAsNew' ? continueAsNew(input) : run.continueWith(input));

export const child = operation({ name: 'child' }, (_, run) => note('child').then(() => run.id));

export const rounds = operation(
  { name: 'rounds', input: z.object({ how, ids: z.array(z.string()).default([]) }), output: z.array(z.string()) },
  async (input, run) => {
    if (input.ids.length === 0) run.progress({ message: 'begun' });
    await note('round');
    const ids = [...input.ids, await run.call(child)];
    return ids.length < 3 ? next({ ...input, ids }, run) : ids;
  },
);

/** Its first generation reads nothing, and each later one `each` signals. */
export const mailbox = operation(
  {
    name: 'mailbox',
    input: z.object({ how, each: z.number(), total: z.number(), seen: z.array(z.string()).optional() }),
    signals: { add: z.string().transform((text) => `+${text}`), remove: z.string().transform((text) => `-${text}`) },
  },
  async (input, run) => {
    const seen = input.seen ?? [];
    if (!input.seen) await hold('first');
    for (let count = 0; input.seen && count < input.each; count++) {
      seen.push(await Promise.race([run.waitFor('add'), run.waitFor('remove')]));
      if (seen.length === input.total) return seen;
    }
    await recordLocally(seen.length);
    return next({ ...input, seen }, run);
  },
);

/** A wait that it never awaits is pending while it continues. */
export const listening = operation(
  { name: 'listening', input: z.boolean(), signals: { add: z.string() } },
  async (isLast, run) => {
    if (isLast) return run.waitFor('add');
    run.onRollback(async () => note(await run.waitFor('add')));
    void run.waitFor('add').then(record);
    await Promise.race([slowToStop(), hold('first')]);
    return run.continueWith(true);
  },
);

/** Continues once, and then holds. */
const twice = async (input, run) => {
  run.onRollback(() => note(input.again ? 'undo second' : 'undo first'));
  if (!input.again) return next({ ...input, key: 'another', again: true }, run);
  await hold('second');
  return 'done';
};
const keyed = z.object({ how, key: z.string().default(''), again: z.boolean().optional() });
const key = (input) => input.key;

export const plain = operation({ name: 'plain', input: keyed }, twice);
export const limited = operation({ name: 'limited', input: keyed, concurrency: { limit: 1, key } }, twice);
export const replaced = operation({ name: 'replaced', input: keyed, singleton: { mode: 'replace', key } }, twice);
export const joined = operation({ name: 'joined', input: keyed, singleton: { mode: 'join', key } }, twice);
export const debounced = operation({ name: 'debounced', input: keyed, debounce: { quiet: 100, key } }, twice);
export const parent = operation({ name: 'parent' }, (_, run) => run.call(plain, {}));

export const endless = operation({ name: 'endless' }, (_, run) => run.continueWith());

export const calledBack = operation(
  { name: 'called-back', input: z.object({ urls: z.array(z.string()), left: z.number() }).optional() },
  async (input, run) => {
    if (!input) {
      const all = [await run.callback(), await run.callback(), await run.callback({ timeout: '1h' })];
      const urls = all.map(({ url }) => url);
      await record(urls);
      await all[0].result;
      return run.continueWith({ urls, left: 1 });
    }
    if (input.left > 0) return run.continueWith({ ...input, left: 0 });
    const again = (url) =>
      run.callback({ url }).then(
        ({ result }) => result,
        ({ code }) => code,
      );
    const fresh = await run.callback();
    await note('last');
    return {
      isNew: !input.urls.includes(fresh.url),
      bodies: await Promise.all([...input.urls, `${input.urls[1]}x`].map(again)),
    };
  },
);

export const large = operation(
  {
    name: 'large',
    input: z.object({ state: file(), padding: z.string() }).optional(),
    signals: { add: z.string() },
  },
  async (input, run) => {
    if (input) return [await read(input.state), input.padding.length, (await run.waitFor('add')).length];
    run.progress({ data: 'p'.repeat(5000) });
    await hold('first');
    return run.continueWith({ state: await write('kept'), padding: 'x'.repeat(3_000_000) });
  },
);

export const misused = operation({ name: 'misused', input: z.string() }, async (mistake, run) => {
  run.onRollback(() => (mistake === 'in a rollback' ? run.continueWith('') : note('undone')));
  if (mistake === 'not returned') await run.continueWith('');
  if (mistake === 'in a loop') for (;;) await run.continueWith('');
  if (mistake === 'too large') return run.continueWith('x'.repeat(65 * 2 ** 20));
  if (mistake === 'invalid') return run.continueWith(7 as never);
  if (mistake === 'in a rollback') throw new Error('No.');
  return 'returned';
});

export const guarded = operation({ name: 'guarded', input: z.number() }, async (round, run) => {
  try {
    if (round === 0) return await run.continueWith(1);
    await record(round);
    throw new Error('No.');
  } catch (error) {
    await note('caught');
    throw error;
  } finally {
    await note('finally');
  }
});

export const handsOver = operation({ name: 'hands-over', concurrency: { limit: 1 } }, (key) =>
  makeContinueAsNewFunc({ workflowType: 'limited' })({ key, again: true }),
);

/** Temporal holds its second generation back, as a cluster does for a second. */
export const heldBack = operation(
  { name: 'held-back', concurrency: { limit: 1 }, signals: { add: z.string() } },
  async (_, run) => {
    run.progress({ done: 1 });
    await run.waitFor('add');
    return makeContinueAsNewFunc({ backoffStartInterval: '1h' })();
  },
);

export const monthly = operation({ name: 'monthly', input: z.number(), deadline: '100 days' }, async (months, run) => {
  await record(months);
  await run.sleep('30 days');
  return run.continueWith(months + 1);
});
