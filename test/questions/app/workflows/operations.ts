import { operation } from 'outlast/workflows';
import { z } from 'zod';
import { fragile, hold, refund } from '../activities/steps.js';

const signals = { approve: z.object({ by: z.string().transform((by) => `@${by}`) }), note: z.string() };
const codeOf = (error) => error.code;

export const refunds = operation({ name: 'refunds', input: z.array(z.any()), signals }, async (requests, run) => {
  const answers = [];
  for (const request of requests) {
    answers.push((await run.ask('approve', request)).by);
    await refund(request);
  }
  return answers;
});

export const together = operation(
  { name: 'together', input: z.object({ count: z.number(), pad: z.number().default(0) }), signals },
  async ({ count, pad }, run) => {
    const ask = (_, n) => run.ask('approve', { n, pad: 'x'.repeat(pad) });
    return (await Promise.all(Array.from({ length: count }, ask))).map(({ by }) => by);
  },
);

export const late = operation({ name: 'late', signals }, async (_, run) => {
  await hold('early');
  return (await run.ask('approve', 'late')).by;
});

export const escalates = operation({ name: 'escalates', input: z.string(), signals }, async (key, run) => {
  const first = await run.ask('approve', 'manager', { timeout: 1 }).catch(codeOf);
  const second = await run.ask('approve', 'director', { timeout: '1 day' });
  await fragile(key);
  return [first, second.by];
});

/** The question loses a race, is awaited again, and is then followed by a wait that keeps the run open. */
export const reminds = operation({ name: 'reminds', signals }, async (_, run) => {
  const answer = run.ask('approve', 'first');
  await Promise.race([answer, run.waitFor('note')]);
  await hold('between');
  return (await answer).by;
});

/** The recipe for reminders, with a signal in place of the sleep. */
export const nags = operation({ name: 'nags', input: z.number(), signals }, async (timeout, run) => {
  const verdict = run.ask('approve', 'once', { timeout }).then(({ by }) => ({ by }));
  for (;;) {
    const outcome = await Promise.race([verdict, run.waitFor('note').then(() => {})]);
    if (outcome) return outcome;
    await hold('reminder');
  }
});

export const firstOf = operation({ name: 'firstOf', input: z.string(), signals }, async (key, run) => {
  const winner = await Promise.race([run.ask('approve', 'a'), run.ask('approve', 'b'), run.waitFor('note')]);
  await refund(winner);
  await fragile(key);
  return winner;
});

export const hurried = operation({ name: 'hurried', input: z.number(), signals }, (ms, run) =>
  Promise.race([run.ask('approve', 'soon', { timeout: ms }), run.sleep(ms)]),
);

export const rollsBack = operation({ name: 'rollsBack', signals }, async (_, run) => {
  run.onRollback(async () => refund(await run.ask('approve', 'undo')));
  await run.ask('approve', 'do');
});

export const rounds = operation({ name: 'rounds', input: z.array(z.string()), signals }, async (answers, run) => {
  const all = [...answers, (await run.ask('approve', 'same')).by];
  return all.length < 3 ? run.continueWith(all) : all;
});

export const mixes = operation({ name: 'mixes', input: z.boolean(), signals }, (asksFirst, run) => {
  const calls = [() => run.ask('approve', null), () => run.waitFor('approve')];
  return Promise.all((asksFirst ? calls : calls.toReversed()).map((call) => call()));
});

/** Asks equal questions before and after each of two steps that can fail. */
export const twoFaults = operation(
  { name: 'twoFaults', input: z.object({ key: z.string(), stamped: z.boolean().optional() }), signals },
  async ({ key, stamped }, run) => {
    const answers = [];
    for (const part of ['one', 'two']) {
      answers.push((await run.ask('approve', stamped ? run.id : 'same')).by);
      await refund(answers);
      await fragile(`${key}-${part}`);
    }
    return [...answers, (await run.ask('approve', 'same')).by];
  },
);

/** Asks whether to go on after each item that fails, with a request that does not say which. */
export const skips = operation({ name: 'skips', input: z.string(), signals }, async (key, run) => {
  for (const item of ['one', 'two']) {
    await fragile(`${key}-${item}`).catch(async (error) => {
      if ((await run.ask('approve', 'Skip it?')).by === '@nobody') throw error;
    });
  }
  return 'done';
});
