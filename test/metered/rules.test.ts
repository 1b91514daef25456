import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { meteredIntervalMs } from '../../dist/activities/attempt/heartbeats/pace.js';
import { readSettings } from '../../dist/common/settings.js';
import { meteredWakeMs } from '../../dist/contract/flow/metered-wake.js';
import { checkIntervalMs } from '../../dist/worker/metering/attempt-watcher.js';
import { meteringOf, savingsHint } from '../../dist/worker/metering/options.js';

const metering = (options, env = {}) => meteringOf(options, readSettings(env));

test('an option wins over its variable, and a worker is not metered unless it is told', () => {
  const env = { OUTLAST_METERED: 'TRUE', OUTLAST_HEARTBEAT_INTERVAL: '3s' };
  expect(metering({})).toEqual({ isMetered: undefined, intervalMs: 10_000 });
  expect(metering({}, env)).toEqual({ isMetered: true, intervalMs: 3000 });
  expect(metering({ metered: false, heartbeatInterval: '1m' }, env)).toEqual({ isMetered: false, intervalMs: 60_000 });
});

test('a variable cannot be a number of milliseconds, so its error does not suggest one', () => {
  expect(() => metering({}, { OUTLAST_HEARTBEAT_INTERVAL: '5000' })).toThrow(
    expect.objectContaining({ fix: expect.stringContaining('with its unit') }),
  );
});

test.each([
  [{}, { OUTLAST_METERED: 'yes' }, /OUTLAST_METERED is "yes"/],
  [{}, { OUTLAST_HEARTBEAT_INTERVAL: '30' }, /OUTLAST_HEARTBEAT_INTERVAL is "30"/],
  [{ metered: 'false' }, {}, /"metered" of the worker is "false"/],
  [{ heartbeatInterval: 5 }, {}, /"heartbeatInterval" of the worker is 5/],
])('%j and %j are refused by name', (options, env, message) => {
  expect(() => metering(options, env)).toThrow(message);
});

test('the hint is for a Temporal Cloud address, until the user has chosen', () => {
  for (const address of ['app.a1b2c.tmprl.cloud:7233', 'us-east-1.aws.api.temporal.io:7233', 'APP.X.TMPRL.CLOUD']) {
    expect(savingsHint(address, metering({}))?.fix).toContain('OUTLAST_METERED=true');
    expect(savingsHint(address, metering({ metered: true }))).toBeUndefined();
    expect(savingsHint(address, metering({}, { OUTLAST_METERED: 'false' }))).toBeUndefined();
  }
  for (const address of ['localhost:7233', 'temporal.internal:7233', 'a.tmprl.cloud.example:7233']) {
    expect(savingsHint(address, metering({}))).toBeUndefined();
  }
});

test('a heartbeat may be 5 s late, or two thirds of a short timeout', () => {
  expect([1500, 9000, 15_000, 120_000].map((ms) => meteredIntervalMs(10_000, ms))).toEqual([500, 4000, 10_000, 10_000]);
  expect([15_000, 120_000].map((ms) => meteredIntervalMs(60_000, ms))).toEqual([10_000, 60_000]);
});

test('a worker checks 100 runs every 1.5 s, and never makes more than 67 calls a second', () => {
  expect([1, 100].map(checkIntervalMs)).toEqual([1500, 1500]);
  for (const runs of [100, 101, 5000]) expect((runs * 1000) / checkIntervalMs(runs)).toBeLessThan(67);
});

test('helpers wake ten minutes apart, never early, and all in the same minute', () => {
  const time = fc.integer({ min: 1e12, max: 2e12 });
  const property = fc.property(time, time, (dueMs, startedMs) => {
    const wakeMs = meteredWakeMs(dueMs, startedMs);
    expect(wakeMs - dueMs).toBeGreaterThanOrEqual(0);
    expect(wakeMs - dueMs).toBeLessThan(600_000);
    expect(wakeMs % 600_000).toBeLessThan(60_000);
    expect(meteredWakeMs(wakeMs + 30_000, startedMs)).toBe(wakeMs + 600_000);
  });
  fc.assert(property, { seed: 16 });
});
