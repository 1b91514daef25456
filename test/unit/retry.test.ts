import { expect, test } from '@jest/globals';
import { backoffMs, retry } from '../../dist/common/retry.js';

const QUICK = { firstMs: 1, longestMs: 2 };

test.each([
  [1, 100],
  [2, 200],
  [3, 400],
  [4, 500],
  [5000, 500],
])('after %i failures the delay is %i ms, less up to a quarter at random', (failures, fullMs) => {
  const delays = Array.from({ length: 200 }, () => backoffMs({ firstMs: 100, longestMs: 500 }, failures));
  expect(Math.max(...delays)).toBeLessThanOrEqual(fullMs);
  expect(Math.min(...delays)).toBeGreaterThanOrEqual(0.75 * fullMs);
  expect(new Set(delays).size).toBeGreaterThan(1);
});

test('calls again until the call succeeds', async () => {
  let calls = 0;
  const call = async () => (++calls < 3 ? Promise.reject(new Error('busy')) : calls);
  expect(await retry(call, { ...QUICK, shouldRetry: () => true })).toBe(3);
});

test('throws the first error that is not to be retried', async () => {
  const errors = ['busy', 'refused', 'never reached'];
  const retried = retry(() => Promise.reject(errors.shift()), { ...QUICK, shouldRetry: (error) => error === 'busy' });
  await expect(retried).rejects.toBe('refused');
  expect(errors).toEqual(['never reached']);
});

test('an abort ends the delay, and throws its reason', async () => {
  const controller = new AbortController();
  const options = { firstMs: 3_600_000, longestMs: 3_600_000, shouldRetry: () => true, signal: controller.signal };
  const retried = retry(() => Promise.reject(new Error('busy')), options);
  setImmediate(() => controller.abort('stopped'));
  await expect(retried).rejects.toBe('stopped');
});
