import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { countRuns, noRuns } from '../../client/overview/counts.js';
import { inScanOrder } from '../../client/overview/scan.js';
import { expiring } from '../../common/expiring.js';

const run = fc.record({
  operation: fc.integer({ min: 0, max: 15 }).map((number) => `op${number}`),
  status: fc.constantFrom('unfinished', 'succeeded', 'failed', 'canceled'),
});

test('a count is exact unless it says that it is partial, and never takes more calls than it may', () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(run, { maxLength: 80, size: 'max' }),
      fc.integer({ min: 1, max: 30 }),
      async (all, allowed) => {
        const truthOf = (name) => {
          const counts = noRuns();
          for (const { operation, status } of all) if (operation === name) counts[status]++;
          return counts;
        };
        let calls = 0;
        const source = {
          async page(except) {
            calls++;
            const left = all.filter(({ operation }) => !except.includes(operation));
            return { runs: left.slice(0, 10), hasMore: left.length > 10 };
          },
          async count(name) {
            calls++;
            return truthOf(name);
          },
        };
        const { operations, partial } = await countRuns(source, () => calls < allowed);
        expect(calls).toBeLessThanOrEqual(all.length <= 10 ? 1 : allowed);
        if (calls < allowed) expect(partial).toBe(false);
        for (const { operation, status } of all) {
          const counted = operations.get(operation) ?? { ...noRuns(), partial };
          if (counted.partial) expect(counted[status]).toBeLessThanOrEqual(truthOf(operation)[status]);
          else expect(counted).toEqual({ operation, ...truthOf(operation) });
        }
      },
    ),
    { seed: 17, numRuns: 100 },
  ));

test("a scan takes paused runs first, and then each operation's oldest in turn", () => {
  const rows = ['a1', 'a2', 'a3', 'b4', 'b5', 'a6'].map((id) => ({
    id,
    type: id[0],
    startedMs: Number(id[1]),
    state: id === 'a6' ? { pause: { steps: [{}] } } : {},
  }));
  expect(inScanOrder(rows.reverse()).map(({ id }) => id)).toEqual(['a6', 'a1', 'b4', 'a2', 'b5', 'a3']);
});

test('a result is shared for its life, and a failure is not kept', async () => {
  const key = {};
  let loads = 0;
  const get = expiring(
    async () => (++loads === 1 ? Promise.reject(new Error('down')) : loads),
    (value) => (value === 2 ? 0 : Infinity),
  );
  await expect(get(key)).rejects.toThrow('down');
  expect(await Promise.all([get(key), get(key)])).toEqual([2, 2]);
  expect([await get(key), await get(key), await get({})]).toEqual([3, 3, 4]);
});
