// Both releases run this app, so it may import only what the first release has.
import { operation } from 'outlast/workflows';
import { z } from 'zod';
import * as steps from '../activities/steps.js';

const codeOf = (promise) =>
  promise.then(
    () => 'no error',
    (error) => error.code,
  );
const upTo = (count) => Array.from({ length: count }, (_, index) => index);

/** Each is one round of the operation below. `scenarios/rounds.ts` says what it must return. */
const ROUNDS = {
  async race(run) {
    const first = await Promise.race([run.waitFor('approve'), run.sleep(1).then(() => 'nobody')]);
    await steps.record({ what: 'raced' });
    return [first, await run.waitFor('approve')];
  },
  passedTime: async (run) => [await codeOf(run.sleep(-5)), await codeOf(run.waitFor('approve', { timeout: -5 }))],
  async laterFeatures(run) {
    const cloned = await (async () => structuredClone('cloned'))().catch((error) => error.message);
    return [await codeOf(run.sleep(new Date(0))), typeof structuredClone, cloned];
  },
  // Each release makes one burst, and replays the other's.
  burst: async (_, round) =>
    (await Promise.all(upTo(round <= 2 ? 300 : 1).map((index) => steps.same(index)))).every(
      (value, index) => value === index,
    ),
  localSteps: async () => new Set(await Promise.all([...upTo(40).map(() => steps.flaky()), steps.same(2)])).size,
  children: async (run) => [await run.call(steps.doubles, 1), await run.map([2, 3], steps.doubles, { concurrency: 2 })],
  async mapThenProgress(run) {
    const values = await run.map([1, 2, 3], steps.same, { concurrency: 2 });
    await steps.reportsProgress('after the map');
    return values;
  },
  async errorInResult() {
    const { reason, at } = await steps.returnsError();
    return [reason instanceof Error, at instanceof Date];
  },
  caughtErrors: (run) =>
    Promise.all(
      [
        steps.declines('card_declined'),
        steps.declines('PaymentError'),
        steps.declinesLocally('PaymentError'),
        run.call(steps.declinesTask, 'PaymentError'),
      ].map((call) => call.catch((error) => `${error.code} from ${error.cause.name}`)),
    ),
  collectedErrors: async (run) => [
    ...(await run.map(['declined'], steps.declines, { concurrency: 1, onError: 'collect' })),
    ...(await run.map(['declined', 'declined'], steps.declines, { concurrency: 1, batch: 2, onError: 'collect' })),
  ],
  circularArgument() {
    const value = {};
    return codeOf(steps.same(Object.assign(value, { value })));
  },
  // A timer begins after each turn of the microtask queue, so one more `await` in any call reorders the history.
  async interleaving(run) {
    const timers = upTo(12).map(async (turns) => {
      for (let turn = 0; turn < turns; turn++) await undefined;
      await run.sleep(1);
    });
    const calls = [
      steps.same(1),
      steps.flaky(),
      run.map([1], steps.same, { concurrency: 1 }),
      run.poll(steps.same, 1, { every: 100, timeout: '1h' }),
      run.call(steps.doubles, 1),
      codeOf(run.waitFor('approve', { timeout: 1 })),
    ];
    await Promise.all(timers);
    return Promise.all(calls);
  },
};

/** Does one round for each signal. After each it records all the results so far, as the worker has replayed them. */
export const rounds = operation(
  { name: 'rounds', input: z.any(), signals: { next: z.any(), approve: z.string() } },
  async ({ name, count }, run) => {
    const results = [];
    while (results.length < count) {
      if (results.length > 0) await run.waitFor('next');
      results.push(await ROUNDS[name](run, results.length + 1));
      await steps.record({ what: 'round', value: results });
    }
    return results;
  },
);
