import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { decide } from '../../dist/activities/attempt/decisions/decide.js';
import { beatIntervalMs } from '../../dist/activities/attempt/heartbeats/pace.js';
import {
  attemptOf,
  crashesOf,
  needsOwnProcess,
  readAttemptRecord,
  toHeartbeat,
} from '../../dist/activities/attempt/decisions/attempt-record.js';
import { OutlastError } from '../../dist/contract/errors/outlast-error.js';
import { policyOf, retryDelayMs } from '../../dist/contract/options/step.js';
import { delayIn } from '../../dist/contract/errors/retry-after.js';

fc.configureGlobal({ seed: 1, numRuns: 300 });

const error = new OutlastError('step_failed', 'No.');
const shutdown = new OutlastError('worker_stopping', 'Bye.');
const OUTCOMES = {
  error: { kind: 'failed', error },
  'own process dies': { kind: 'crashed', message: 'Gone.' },
  deploy: { kind: 'interrupted', reason: shutdown, began: true },
  'deploy before it began': { kind: 'interrupted', reason: shutdown, began: false },
  'rate limit': { kind: 'notNow', why: 'Later.', againInMs: 5 },
  'empty poll': { kind: 'foundNothing', againInMs: 5 },
};
const ending = fc.constantFrom(...Object.keys(OUTCOMES), 'crash', 'checkpoint, then crash', 'blameless crash');
const rulesOf = (options, batch?) => ({ name: 'step', policy: policyOf(options), batch });

/** Plays attempts as Temporal would: each gets the last heartbeat that was delivered, through JSON. */
function* attempts(endings, rules, deliver = (heartbeat) => heartbeat) {
  let delivered;
  for (const [index, end] of endings.entries()) {
    const record = Object.freeze(readAttemptRecord(index + 1, delivered));
    const decision = OUTCOMES[end] && decide(record, OUTCOMES[end], rules);
    yield { end, record, next: decision?.next };
    const sent = {
      'checkpoint, then crash': () => toHeartbeat(decide(record, { kind: 'checkpointed' }, rules).record),
      'blameless crash': () => toHeartbeat(record, true),
      crash: () => delivered ?? {},
    }[end];
    delivered = deliver(JSON.parse(JSON.stringify(sent ? sent() : toHeartbeat(decision.record))));
  }
}

describe('the attempt record', () => {
  const firstReleaseFields = ({ failures, accounted, idle, lastError }) => ({ failures, accounted, idle, lastError });

  test.each([
    ['this release', undefined],
    ['the first release, which drops the fields that it does not know', firstReleaseFields],
  ])('tells failures from crashes in any order, when the heartbeat passes through %s', (_, deliver) => {
    fc.assert(
      fc.property(fc.array(ending, { maxLength: 9 }), (endings) => {
        const expected = { failures: 0, crashes: 0, attempt: 1 };
        for (const { end, record } of attempts(endings, rulesOf({ retry: { attempts: 99 } }), deliver)) {
          expect({ failures: record.failures, crashes: crashesOf(record), attempt: attemptOf(record) }).toEqual(
            expected,
          );
          if (end === 'error') expected.failures++;
          if (end === 'crash' || end === 'own process dies') expected.crashes++;
          if (end === 'checkpoint, then crash') expected.crashes = 1;
          if (end === 'empty poll') Object.assign(expected, { failures: 0, crashes: 0 });
          if (!['empty poll', 'rate limit', 'deploy before it began'].includes(end)) expected.attempt++;
        }
      }),
    );
  });

  test('fails a step at exactly its last allowed error, whatever else happens between them', () => {
    const harmless = ending.filter((end) => end !== 'empty poll' && end !== 'own process dies');
    fc.assert(
      fc.property(fc.array(harmless, { maxLength: 40 }), fc.integer({ min: 1, max: 5 }), (endings, allowed) => {
        let errors = 0;
        for (const { end, next } of attempts(endings, rulesOf({ retry: { attempts: allowed } }))) {
          if (end === 'error') expect(next.tell).toBe(++errors < allowed ? 'retry' : 'fail');
          else expect([undefined, 'postpone']).toContain(next?.tell);
          if (errors === allowed) break;
        }
      }),
    );
  });

  test('counts a crash for a step that runs at most once as soon as it has begun, and never before', () => {
    const before = fc.array(fc.constantFrom('rate limit', 'deploy before it began'));
    fc.assert(
      fc.property(before, fc.constantFrom('deploy', 'crash'), (waits, end) => {
        const crashes = [...attempts([...waits, end, 'crash'], rulesOf({ retry: false }))].map(({ record }) =>
          crashesOf(record),
        );
        expect(crashes).toEqual([...waits.map(() => 0), 0, 1]);
      }),
    );
  });

  test.each([
    [2, 2],
    [0, 4],
  ])('with %d known deaths, gives a step its own process from crash %d on, until it throws', (deaths, from) => {
    const endings = fc.array(
      ending.filter((end) => end !== 'empty poll'),
      { maxLength: 9 },
    );
    fc.assert(
      fc.property(endings, (endings) => {
        let [crashes, threwSince] = [0, false];
        for (const { end, record } of attempts(endings, rulesOf({ retry: { attempts: 99 } }))) {
          expect(needsOwnProcess(record, deaths)).toBe(crashes >= from && !threwSince);
          if (/crash|dies/.test(end)) [crashes, threwSince] = [crashes + 1, false];
          if (end === 'error') threwSince = true;
        }
      }),
    );
  });

  test('tries a step in the worker again if it threw in a process that it had not asked for, unless it said no', () => {
    const rules = rulesOf({ retry: { attempts: 1 } });
    const after = (record, error, displaced) => decide(record, { kind: 'failed', error, displaced }, rules);
    const { record, next } = after(readAttemptRecord(3), error, true);
    const back = readAttemptRecord(4, toHeartbeat(record));
    expect([next.tell, needsOwnProcess(back, 2), after(back, error, false).next.tell]).toEqual([
      'retry',
      false,
      'fail',
    ]);
    expect(after(readAttemptRecord(3), new OutlastError('declined', 'No.'), true).next.tell).toBe('fail');
  });

  test('ends a step whose own process dies ten times, and one whose worker dies 110 times beside it', () => {
    const deaths = [...attempts(Array(10).fill('own process dies'), rulesOf({}))];
    expect(deaths.map(({ next }) => next.tell)).toEqual([...Array(9).fill('retry'), 'fail']);
    const beside = [...attempts(Array(111).fill('blameless crash'), rulesOf({}))];
    expect(beside.findIndex(({ record }) => crashesOf(record) === 10)).toBe(110);
  });

  test('starts again after a reset in Temporal, and an attempt that is handed out again keeps its counts', () => {
    fc.assert(
      fc.property(fc.array(ending, { minLength: 1, maxLength: 9 }), fc.nat(5), (endings, skipped) => {
        const rules = rulesOf({ retry: { attempts: 99 } });
        const { record } = [...attempts(endings, rules)].at(-1);
        const reset = readAttemptRecord(1, toHeartbeat(record));
        expect([attemptOf(reset), crashesOf(reset)]).toEqual([1, 0]);
        const again = decide(record, { kind: 'redelivered', temporalAttempt: record.temporalAttempt + skipped }, rules);
        expect([attemptOf(again.record), crashesOf(again.record)]).toEqual([attemptOf(record), crashesOf(record)]);
      }),
    );
  });

  test('keeps the crashes when a running step is delivered under a lower number, unless that is 1', () => {
    const redelivered = (...numbers) =>
      numbers.reduce(
        (record, temporalAttempt) => decide(record, { kind: 'redelivered', temporalAttempt }, rulesOf({})).record,
        readAttemptRecord(5),
      );
    const counts = (record) => [attemptOf(record), crashesOf(record), needsOwnProcess(record, 0)];
    expect(counts(redelivered(7, 6))).toEqual([5, 4, true]);
    expect(counts(redelivered(7, 1))).toEqual([1, 0, false]);
  });

  test('gives each item of a batch all its attempts, and collects a final error only if asked to', () => {
    const record = readAttemptRecord(7, { failures: 1, accounted: 3 });
    const after = (outcome, collect) =>
      decide(record, outcome, rulesOf({ retry: { attempts: 2 } }, { offset: 0, collect }));
    for (const { record, next } of [after({ kind: 'returned', value: 1 }, false), after(OUTCOMES.error, true)]) {
      expect([next.tell, record.failures, crashesOf(record)]).toEqual(['nothing', 0, 0]);
    }
    expect(after(OUTCOMES.error, false).next).toEqual({ tell: 'fail', error });
  });
});

test.each([
  ['120', 120_000],
  [' 1.5 ', 1500],
  [120, 120],
  ['2m', '2m'],
  ['Thu, 01 Jan 1970 00:01:00 GMT', 50_000],
  ['Thursday, 01-Jan-70 00:01:00 GMT', 50_000],
  ['Thu Jan  1 00:01:00 1970', 50_000],
  [new Date(0), 0],
  [-5, 0],
  [null, undefined],
  ['', undefined],
  [NaN, undefined],
  ['-1', undefined],
])('a retryAfter of %j asks for %j', (retryAfter, delay) => expect(delayIn(retryAfter, 10_000)).toBe(delay));

test('the backoff doubles up to its maximum, and ends with the attempts', () => {
  const delays = (options) => [1, 2, 3, 4, 5].map((failures) => retryDelayMs(policyOf(options), failures, {}));
  expect(delays({})).toEqual([1000, 2000, 4000, 8000, undefined]);
  expect(delays({ retry: { attempts: 9, initial: '20s' } })).toEqual([20_000, 40_000, 60_000, 60_000, 60_000]);
  expect(delays({ retry: false })[0]).toBeUndefined();
});

test('a busy worker slows its heartbeats to 50 a second, but never below three per timeout', () => {
  expect([1, 200, 5000].map((steps) => beatIntervalMs(steps, 15_000))).toEqual([800, 4000, 5000]);
});
