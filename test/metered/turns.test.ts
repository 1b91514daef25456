import { afterEach, beforeEach, expect, jest, test } from '@jest/globals';
import { reservationFor, reservedTurnMs } from '../../dist/activities/attempt/metered-turns.js';
import { RateLimiter } from '../../dist/activities/attempt/rate-limiter.js';
import { grant } from '../../dist/contract/flow/rate.js';

beforeEach(() => void jest.useFakeTimers({ now: 1e12, timerLimit: 50_000 }));
afterEach(() => void jest.useRealTimers());

const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

/** Passes 100 steps through the limiters of metered workers. Returns when each began, and what their waits cost. */
async function passThrough(rate, workers: number, queuedMs: number) {
  let [grants, actions, deliveries] = [[], 0, 0];
  async function request({ turns, notBeforeMs }) {
    actions++;
    await sleep(30);
    return Array.from({ length: turns }, () => {
      const next = grant(grants, rate, notBeforeMs);
      grants = next.grants;
      return next.atMs;
    });
  }
  const limiters = Array.from({ length: workers }, () => new RateLimiter(rate, 50, request, true));
  async function step() {
    for (let isReturning = false, reservedMs; ; isReturning = true) {
      await sleep(queuedMs);
      const arrivedMs = Date.now();
      const { beganMs, delayMs, wait, isReserved } = await limiters[deliveries++ % workers].atTurn({
        signal: new AbortController().signal,
        isReturning,
        queuedMs,
        reservedMs,
        warmUp() {},
        onWait() {},
        begin: async () => ({ beganMs: Date.now() }),
        postpone: async (postponement) => postponement,
      });
      // The attempt, and its heartbeats.
      actions += 1 + Math.floor((Date.now() - arrivedMs) / 10_000);
      if (beganMs) return beganMs;
      reservedMs = isReserved && wait.untilMs;
      await sleep(delayMs);
    }
  }
  const steps = Promise.all(Array.from({ length: 100 }, step));
  await jest.runAllTimersAsync();
  const times = (await steps).sort();
  const shortestMs = Math.min(...times.slice(rate.count).map((at, index) => at - times[index]));
  return { shortestMs, tookMs: times.at(-1) - times[0], actionsEach: actions / 100 };
}

test.each([
  [10, 1000, 1],
  [3, 1000, 1],
  [3, 1000, 4],
  [1, 1000, 2],
  [40, 60_000, 3],
])('%i turns in %i ms, over %i workers, are kept to, used and cheap', async (count, windowMs, workers) => {
  const { shortestMs, tookMs, actionsEach } = await passThrough({ count, windowMs }, workers, 100);
  expect(shortestMs).toBeGreaterThanOrEqual(windowMs);
  expect(tookMs).toBeLessThan((100 / count) * windowMs * 1.15);
  expect(actionsEach).toBeLessThan(2.3);
});

test('steps that a backlog in Temporal would bring back too late reserve no turn, and so waste none', async () => {
  const { shortestMs, tookMs } = await passThrough({ count: 1, windowMs: 1000 }, 2, 4000);
  expect(shortestMs).toBeGreaterThanOrEqual(1000);
  expect(tookMs).toBeLessThan(125_000);
});

test('a reserved turn is for one attempt under one limit', () => {
  const policy = { rateLimit: { count: 3, windowMs: 1000 } };
  const heartbeatDetails = { rateLimit: { untilMs: 5, reservedFor: reservationFor(2, policy) } };
  expect(reservedTurnMs({ attempt: 2, heartbeatDetails }, policy)).toBe(5);
  expect(reservedTurnMs({ attempt: 3, heartbeatDetails }, policy)).toBeUndefined();
  expect(reservedTurnMs({ attempt: 2, heartbeatDetails }, { rateLimit: { count: 1, windowMs: 1000 } })).toBeUndefined();
  expect(reservedTurnMs({ attempt: 2, heartbeatDetails: { rateLimit: { untilMs: 5 } } }, policy)).toBeUndefined();
});
