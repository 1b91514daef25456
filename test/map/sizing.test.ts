import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { BatchMeter, failRestOfUnit } from '../../dist/activities/attempt/batch-meter.js';
import { OutlastError } from '../../dist/contract/errors/outlast-error.js';
import { BATCH_LIMITS } from '../../dist/contract/temporal/batch.js';
import { Batches, unitOf } from '../../dist/workflows/calls/batches.js';

fc.configureGlobal({ seed: 1, numRuns: 150 });

const KIB = 1024;
const FILLER = 'x'.repeat(2048 * KIB);
const RESULTS = { small: 1, large: FILLER };
const sum = (numbers: number[]) => numbers.reduce((total, each) => total + each, 0);
const itemsOf = (count: number, item = {}) => Array(count).fill({ ms: 0, bytes: 8, result: 'small', ...item });

/** Lists made of stretches of similar items, so that they turn slow, quick or large at any point. */
const anyStretch = fc.tuple(
  fc.oneof(fc.integer({ min: 1, max: 3 }), fc.integer({ min: 1, max: 300 })),
  fc.record({
    ms: fc.constantFrom(0, 0, 0, 1, 30, 400, 60_000),
    bytes: fc.constantFrom(8, 8, 8, 4 * KIB, 1024 * KIB),
    result: fc.constantFrom('small', 'small', 'small', 'large'),
  }),
);
const anyMap = fc.record({
  items: fc.array(anyStretch, { maxLength: 8 }).map((stretches) => stretches.flatMap((each) => itemsOf(...each))),
  unit: fc.constantFrom(1, 1, 3, 20),
  concurrency: fc.constantFrom(1, 2, 10, 50),
});

/** Plays a map on a simulated clock, with the run's sizing and the worker's meter. Returns its batches as they began. */
function play({ items, unit, concurrency, policy = {}, grows = true, pastBatchAt = undefined }) {
  const bytesOf = (offset, length) => sum(items.slice(offset, offset + length).map(({ bytes }) => bytes));
  const batches = new Batches({ count: items.length, unit, concurrency, grows, bytesOf, pastBatchAt });
  const [sent, running] = [[], []];
  let nowMs = 0;
  for (;;) {
    while (running.length < concurrency && batches.hasMore) {
      const batch = batches.take();
      const outcomes = [];
      const own = items.slice(batch.offset, batch.offset + batch.length).map(({ bytes }) => FILLER.slice(0, bytes));
      let endMs = nowMs;
      const meter = new BatchMeter(outcomes, { items: own, unit, policy, isRepeat: false, nowMs: () => endMs });
      while (outcomes.length < batch.length && !meter.isFull()) {
        const { ms, result } = items[batch.offset + outcomes.length];
        endMs += ms;
        outcomes.push({ ok: true, value: RESULTS[result] });
      }
      const end = { finished: outcomes.length, cost: meter.reply({}).cost };
      sent.push({ ...batch, ...end, bytes: bytesOf(batch.offset, batch.length), startMs: nowMs, endMs });
      running.push(sent.at(-1));
    }
    const first = running.sort((one, other) => one.endMs - other.endMs).shift();
    if (!first) return { sent, tookMs: nowMs };
    nowMs = first.endMs;
    const { offset, length, nth } = first;
    batches.end({ offset, length, nth }, first);
  }
}

describe("a map's batches", () => {
  test('finish each item once, in whole units, so that there are never more of them than of units', () => {
    fc.assert(
      fc.property(anyMap, (map) => {
        let next = 0;
        for (const { offset, finished } of play(map).sent.sort((one, other) => one.offset - other.offset)) {
          expect([offset, offset % map.unit, finished > 0]).toEqual([next, 0, true]);
          next += finished;
        }
        expect(next).toBe(map.items.length);
      }),
    );
  });

  test('hold little besides their last unit: in items, in results and in time', () => {
    fc.assert(
      fc.property(anyMap, (map) => {
        for (const { offset, length, finished, bytes } of play(map).sent.filter(({ length }) => length > map.unit)) {
          const earlier = map.items.slice(offset, offset + Math.floor((finished - 1) / map.unit) * map.unit);
          expect(bytes).toBeLessThanOrEqual(2048 * KIB);
          expect(length).toBeLessThanOrEqual(64 * map.unit);
          expect(earlier.filter(({ result }) => result === 'large')).toEqual([]);
          expect(sum(earlier.map(({ ms }) => ms))).toBeLessThan(BATCH_LIMITS.ms);
        }
      }),
    );
  });

  test('take little longer than single units would, even if a batch cost nothing', () => {
    fc.assert(
      fc.property(anyMap, (map) => {
        const fixed = play({ ...map, grows: false });
        const slowestMs = Math.max(0, ...fixed.sent.map(({ startMs, endMs }) => endMs - startMs));
        expect(play(map).tookMs).toBeLessThanOrEqual(fixed.tookMs + slowestMs + BATCH_LIMITS.ms);
      }),
    );
  });

  test('are sent again by a resumed run whose items take other times, each with its own number', () => {
    fc.assert(
      fc.property(anyMap, (map) => {
        const past = new Map(play(map).sent.map((batch) => [batch.offset, batch]));
        const batches = new Batches({
          ...map,
          count: map.items.length,
          grows: true,
          bytesOf: () => 0,
          pastBatchAt: (offset) => ({ offset, length: past.get(offset).length, nth: offset }),
        });
        for (let left = past.size; left > 0; left--) {
          const batch = batches.take();
          expect(batch).toMatchObject({ length: past.get(batch.offset).length, nth: batch.offset });
          batches.end(batch, { finished: past.get(batch.offset).finished, cost: { ms: 1, bytes: 1 } });
        }
        expect(batches.hasMore).toBe(false);
      }),
    );
  });

  test('begin with one unit, and are few if the items are quick', () => {
    const { sent } = play({ items: itemsOf(20_000), unit: 20, concurrency: 10 });
    expect(sent.slice(0, 10).map(({ length }) => length)).toEqual(Array(10).fill(20));
    expect(sent.length).toBeLessThan(50);
  });

  test('of items that are alike stay far enough from the limit that a deploy can enlarge the items', () => {
    const { sent } = play({ items: itemsOf(200, { bytes: 60 * KIB }), unit: 1, concurrency: 2 });
    expect(Math.max(...sent.map(({ length }) => length))).toBe(4);
  });

  test('use the whole concurrency at once when the items turn slow', () => {
    for (const quick of [0, 60, 500]) {
      const { sent } = play({ items: [...itemsOf(quick), ...itemsOf(200, { ms: 5000 })], unit: 1, concurrency: 50 });
      expect(sent.filter(({ startMs, endMs }) => startMs === 0 && endMs > 0)).toHaveLength(50);
    }
  });

  test.each([
    ['slow items', { items: itemsOf(200, { ms: 1000 }) }],
    ['an isolated step', { policy: { isolate: true } }],
    ['a step with a rate limit', { policy: { rateLimit: { count: 1000, windowMs: 1000 } } }],
    ['a map with "batch"', { grows: false }],
  ])('do not grow for %s', (_, map) => {
    expect(play({ items: itemsOf(200), unit: 1, concurrency: 5, ...map }).sent).toHaveLength(200);
  });

  test('have a larger unit only if the history has no room for the usual one', () => {
    fc.assert(
      fc.property(fc.nat(1_000_000), fc.integer({ min: 1, max: 500 }), fc.nat(1500), (count, concurrency, room) => {
        const usual = Math.max(1, Math.ceil(count / 1000));
        const unit = unitOf(count, concurrency, room);
        if (Math.ceil(count / usual) <= room || room < 2 * concurrency) expect(unit).toBe(usual);
        else expect(Math.ceil(count / unit)).toBeLessThanOrEqual(room / 2);
      }),
    );
  });
});

describe('a repeated attempt of a batch', () => {
  const done = (count, value: unknown = 1) => Array(count).fill({ ok: true, value });

  test.each([0, 4, 6])('finishes the unit that it is in after %i items, and reports no cost', (restored) => {
    const outcomes = done(restored);
    const meter = new BatchMeter(outcomes, { items: [], unit: 4, policy: {}, isRepeat: true });
    while (outcomes.length < 20 && !meter.isFull()) outcomes.push(...done(1));
    expect(meter.reply({})).toEqual({ v: 1, outcomes: done(restored === 0 ? 4 : 8) });
  });

  test('adds nothing to results that are large already', () => {
    expect(new BatchMeter(done(2, RESULTS.large), { items: [], unit: 2, policy: {}, isRepeat: true }).isFull()).toBe(
      true,
    );
  });

  test('that is out of crashes fails only the rest of its unit', () => {
    const outcomes = done(5);
    failRestOfUnit(outcomes, 4, 20, new OutlastError('worker_lost', 'Lost.'));
    expect(outcomes.map(({ ok }) => ok)).toEqual([...Array(5).fill(true), ...Array(3).fill(false)]);
  });
});
