import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { Ledger } from '../../dist/activities/attempt/ledger.js';
import { beatIntervalMs } from '../../dist/activities/attempt/pulse.js';
import { policyOf, retryDelayMs } from '../../dist/contract/options/step.js';

fc.configureGlobal({ seed: 1, numRuns: 300 });

test('a ledger tells failures from crashes, whatever their order', () => {
  const ending = fc.constantFrom('error', 'crash', 'checkpoint, then crash', 'deploy', 'empty poll');
  fc.assert(
    fc.property(fc.array(ending), (endings) => {
      const expected = { failures: 0, crashes: 0, attempt: 1 };
      let delivered;
      endings.forEach((end, index) => {
        const ledger = new Ledger(index + 1, delivered);
        expect(ledger).toMatchObject(expected);
        if (end === 'error') ledger.fail({ code: 'step_failed', message: '' });
        if (end === 'checkpoint, then crash') ledger.save({});
        if (end === 'deploy' || end === 'empty poll') ledger.postpone(end === 'deploy');
        if (end !== 'crash') delivered = ledger.toHeartbeat();

        if (end === 'error') expected.failures++;
        if (end === 'crash') expected.crashes++;
        if (end === 'checkpoint, then crash') expected.crashes = 1;
        if (end !== 'empty poll') expected.attempt++;
      });
    }),
  );
});

test('the backoff doubles up to its maximum, and ends with the attempts', () => {
  const delays = (options) => [1, 2, 3, 4, 5].map((failures) => retryDelayMs(policyOf(options), failures, {}));
  expect(delays({})).toEqual([1000, 2000, 4000, 8000, undefined]);
  expect(delays({ retry: { attempts: 9, initial: '20s' } })).toEqual([20_000, 40_000, 60_000, 60_000, 60_000]);
  expect(delays({ retry: false })[0]).toBeUndefined();
});

test('a busy worker slows its heartbeats to 50 a second, but never below three per timeout', () => {
  expect([1, 200, 5000].map((steps) => beatIntervalMs(steps, 15_000))).toEqual([800, 4000, 5000]);
});
