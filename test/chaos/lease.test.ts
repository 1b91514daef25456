import { afterEach, beforeEach, expect, jest, test } from '@jest/globals';
import { Lease } from '../../dist/activities/attempt/heartbeats/lease.js';

beforeEach(() => void jest.useFakeTimers({ now: 0 }));
afterEach(() => void jest.useRealTimers());

const attemptScheduledAt = (atMs) => ({ info: { heartbeatTimeoutMs: 2000, currentAttemptScheduledTimestampMs: atMs } });

/** Asks for the lease of an attempt of this age. `answer` is what comes of each heartbeat. */
function cover(ageMs, answer, atMs?) {
  const abort = new AbortController();
  const seen = { askedAt: [], outcome: undefined, abort };
  const confirm = async () => answer(seen.askedAt.push(Date.now()));
  const heartbeater = { context: attemptScheduledAt(-ageMs), confirm };
  new Lease(heartbeater, abort.signal).cover(atMs).then(
    () => (seen.outcome = 'may begin'),
    (reason) => (seen.outcome = reason),
  );
  return { seen, heartbeater };
}

test.each([
  ['a prompt attempt asks nothing', 1999, undefined, []],
  ['an attempt as old as its heartbeat timeout asks first', 2000, undefined, [0]],
  ['an attempt with a distant turn asks ahead of it', 0, 60_000, [59_000]],
])('%s', async (_, ageMs, atMs, askedAt) => {
  const { seen } = cover(ageMs, () => true, atMs);
  await jest.advanceTimersByTimeAsync(60_000);
  expect(seen).toMatchObject({ askedAt, outcome: 'may begin' });
});

test('a yes that a freeze has made stale does not count, and a lost attempt waits for its abort', async () => {
  const { seen } = cover(5000, (nth) => nth === 1 && new Promise((resolve) => setTimeout(resolve, 2000, true)));
  await jest.advanceTimersByTimeAsync(10_000);
  expect(seen.outcome).toBeUndefined();
  seen.abort.abort('lost');
  await jest.advanceTimersByTimeAsync(0);
  expect(seen.outcome).toBe('lost');
});

test('a lost attempt begins once Temporal hands the step to its worker again', async () => {
  const { seen, heartbeater } = cover(5000, () => false);
  await jest.advanceTimersByTimeAsync(1000);
  expect(seen.outcome).toBeUndefined();
  heartbeater.context = attemptScheduledAt(Date.now());
  await jest.advanceTimersByTimeAsync(200);
  expect(seen.outcome).toBe('may begin');
});
