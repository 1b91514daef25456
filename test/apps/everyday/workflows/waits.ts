import { operation } from 'outlast/workflows';
import { z } from 'zod';
import { hold, note } from '../activities/steps.js';

const signals = { approve: z.string(), reject: z.string(), go: z.void() };

/** The ways in which people put a wait into a race. */
const racers = {
  bare: (run, name) => run.waitFor(name),
  timed: (run, name) => run.waitFor(name, { timeout: '1h' }).catch(() => undefined),
  mapped: (run, name) => run.waitFor(name).then((by) => `${by}`),
  helper: async (run, name) => `${await run.waitFor(name)}`,
};

/** The first two rounds end at once. The third holds in its reminder, and the fourth waits for long. */
export const reminders = operation({ name: 'reminders', signals, input: z.any() }, async ({ racer, how }, run) => {
  for (let round = 1; round <= 4; round++) {
    const both = [racers[racer](run, 'approve'), run.sleep(round < 4 ? 1 : '1h')];
    const answer = await (how === 'any' ? Promise.any(both) : Promise.race(both));
    if (answer) return [answer, await run.waitFor('approve', { timeout: 1 }).catch((error) => error.code)];
    await (round === 3 ? hold : note)('remind');
  }
  return 'never approved';
});

export const decisions = operation({ name: 'decisions', signals, input: z.any() }, async ({ racer, count }, run) => {
  await hold('before');
  const seen = [];
  while (seen.length < count) {
    seen.push(await Promise.race([racers[racer](run, 'approve'), racers[racer](run, 'reject')]));
  }
  return seen;
});

export const kept = operation({ name: 'kept', signals, input: z.any() }, async (racer, run) => {
  const answer = racers[racer](run, 'approve');
  await Promise.race([answer, run.sleep(1)]);
  await hold('between');
  return [await answer, await run.waitFor('approve')];
});

export const keptInLoop = operation({ name: 'kept-in-loop', signals, input: z.any() }, async (racer, run) => {
  const answer = racers[racer](run, 'approve');
  await Promise.race([answer, run.sleep(1)]);
  await hold('between');
  return [await Promise.race([answer, run.sleep('1h')]), await run.waitFor('approve')];
});

export const pair = operation({ name: 'pair', signals }, (_, run) =>
  Promise.all([run.waitFor('approve'), run.waitFor('approve')]),
);

export const listener = operation({ name: 'listener', signals }, async (_, run) => {
  let approvedBy;
  void run.waitFor('approve').then((by) => (approvedBy = by));
  await Promise.race([run.sleep(1), run.sleep('1h').then(() => 'late')]);
  await run.waitFor('go');
  return [approvedBy, await run.waitFor('approve')];
});

export const failedBeside = operation({ name: 'failed-beside', signals }, async (_, run) => {
  await Promise.all([run.waitFor('approve'), run.waitFor('reject', { timeout: 1 })]).catch(() => {});
  await hold('between');
  return run.waitFor('approve');
});

export const inTime = operation({ name: 'in-time', signals, input: z.any() }, (racer, run) =>
  Promise.race([racers[racer](run, 'approve'), run.sleep('4s').then(() => 'too late')]),
);

export const due = operation({ name: 'due', signals, input: z.number() }, async (inMs, run) => {
  const dueMs = Date.now() + inMs;
  await run.sleep(new Date(dueMs));
  const lateMs = Date.now() - dueMs;
  await run.sleep(dueMs - 1000 - Date.now());
  const { result } = await run.callback({ timeout: -5 });
  const codeOf = (promise) => promise.catch((error) => error.code);
  return {
    lateMs,
    codes: [
      await codeOf(run.waitFor('approve', { timeout: dueMs - 1000 - Date.now() })),
      await codeOf(result),
      await codeOf(run.sleep(new Date('soon'))),
    ],
  };
});
