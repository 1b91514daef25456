import { expect, test } from '@jest/globals';
import { mergeMetrics } from '../../local/processes/metrics.js';
import { areAllIdle, healthOf, SILENT_MS, type Slot } from '../../local/processes/status.js';
import { stopPlan } from '../../worker/stop-plan.js';

const slot = (fields: Partial<Slot> = {}): Slot => ({
  ...{ number: 1, state: 'ready', isIdle: false, restarts: 0, hasBeenReady: true, heardMs: 0, isFailing: false },
  ...fields,
});

test('a stop fits in its time, in order, and leaves more than half for work', () => {
  for (let runForMs = 1000; runForMs < 1e9; runForMs = Math.floor(runForMs * 1.37)) {
    for (const wantedMs of [0, 300, 20_000, 1e9]) {
      const { stopAtMs, drainMs, graceMs, giveUpAtMs, endAtMs } = stopPlan(runForMs, wantedMs);
      const times = [runForMs / 2, stopAtMs, stopAtMs + drainMs + graceMs, giveUpAtMs, endAtMs, runForMs];
      expect(times).toEqual([...new Set(times)].sort((a, b) => a - b));
      expect(drainMs).toBeLessThanOrEqual(wantedMs);
    }
  }
  expect(stopPlan(14 * 60_000, 20_000)).toMatchObject({ stopAtMs: 14 * 60_000 - 37_500, drainMs: 20_000 });
});

test.each([
  ['one has not started yet', [{}, { state: 'starting', hasBeenReady: false }], true, false],
  ['one is restarting', [{}, { state: 'starting', heardMs: -2 * SILENT_MS }], true, true],
  ['none reaches Temporal', [{ state: 'disconnected' }, { state: 'starting' }], true, false],
  ['one is blocked', [{}, { heardMs: -2 * SILENT_MS }], false, true],
])('the health of processes when %s', (_, slots, isLive, isReady) => {
  expect(healthOf(slots.map(slot), false, 0)).toMatchObject({ isLive, isReady });
  expect(healthOf(slots.map(slot), true, 0)).toMatchObject({ isLive, isReady: false });
});

test('a process that is restarting keeps the others from exiting, unless it cannot start', () => {
  const idle = slot({ isIdle: true });
  expect(areAllIdle([idle, slot({ state: 'starting' })])).toBe(false);
  expect(areAllIdle([idle, slot({ state: 'starting', isFailing: true })])).toBe(true);
  expect(areAllIdle([slot({ state: 'starting', isFailing: true })])).toBe(false);
});

test("merged metrics keep each metric's samples together, whatever their labels hold", () => {
  const page = '# HELP a A.\n# TYPE a histogram\na_bucket{queue="x} {y",le="1"} 2\na_sum 3\n# TYPE b gauge\nb{} 1\n';
  expect(mergeMetrics([page, '', page]).split('\n')).toEqual([
    '# HELP a A.',
    '# TYPE a histogram',
    ...[1, 3].flatMap((n) => [`a_bucket{process="${n}",queue="x} {y",le="1"} 2`, `a_sum{process="${n}"} 3`]),
    '# TYPE b gauge',
    'b{process="1"} 1',
    'b{process="3"} 1',
  ]);
});
