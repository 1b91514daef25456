import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { positionAmong } from '../../dist/client/flow/lanes.js';
import { grant, parseRate, slackMs } from '../../dist/contract/flow/rate.js';
import { decide, dueMs, summaryOf } from '../../dist/workflows/flow/lane-state.js';

fc.configureGlobal({ seed: 1, numRuns: 100 });

/** Runs 0 to 11, each started at its number, enter and leave in any order and any number of times. */
const moves = fc.array(fc.record({ type: fc.constantFrom('enter', 'enter', 'leave'), run: fc.nat(11) }), {
  maxLength: 40,
  size: 'max',
});
const idOf = (run) => `run-${String(run).padStart(2, '0')}`;

function play(rule, script, check = (_before, _event, _decision) => {}) {
  let lane = { rule, holders: [], waiting: [] };
  const told = [];
  for (const { run, ...move } of script) {
    const event = { id: idOf(run), startedMs: run, rule, ...move };
    const decision = decide(lane, event);
    check(lane, event, decision);
    told.push(...decision.tell);
    lane = decision.lane;
  }
  return { lane, told };
}

describe('a lane', () => {
  test('under concurrency never passes its limit, leaves no place idle, and admits the oldest', () => {
    const rules = fc.record({
      kind: fc.constant('concurrency'),
      limit: fc.integer({ min: 1, max: 3 }),
      maxQueued: fc.option(fc.nat(3), { nil: undefined }),
    });
    fc.assert(
      fc.property(rules, moves, (rule, script) => {
        play(rule, script, (before, event, { lane, tell }) => {
          const waiting = lane.waiting.map(({ id }) => id);
          const going = tell.filter(([, verdict]) => verdict.is === 'go').map(([id]) => id);
          expect(lane.holders.length).toBeLessThanOrEqual(rule.limit);
          expect(waiting.length).toBeLessThanOrEqual(lane.holders.length < rule.limit ? 0 : (rule.maxQueued ?? 99));
          expect(going).toEqual(lane.holders.filter((id) => !before.holders.includes(id)));
          expect([...going, ...waiting]).toEqual([...new Set([...going, ...waiting])].sort());
          // Nobody is lost: whoever was in it, or has just entered, is still there, has left, or was refused.
          const expected = new Set([...before.holders, ...before.waiting.map(({ id }) => id), event.id]);
          if (event.type === 'leave' || tell.some(([, verdict]) => verdict.is === 'queue_full'))
            expected.delete(event.id);
          expect(new Set([...lane.holders, ...waiting])).toEqual(expected);
        });
      }),
    );
  });

  test.each([{ kind: 'replace' }, { kind: 'debounce', quietMs: 100 }])(
    'under $kind supersedes all but the latest start',
    (rule) => {
      fc.assert(
        fc.property(fc.array(fc.nat(11), { minLength: 1 }), (runs) => {
          const { lane, told } = play(
            rule,
            runs.map((run) => ({ type: 'enter', run })),
          );
          const latest = idOf(Math.max(...runs));
          const superseded = new Set(told.filter(([, verdict]) => verdict.is === 'superseded').map(([id]) => id));
          expect(superseded).toEqual(new Set(runs.map(idOf).filter((id) => id !== latest)));
          expect(lane.holders.length).toBeLessThanOrEqual(1);

          const rest = [...[...superseded].map((id) => ({ type: 'leave', id })), { type: 'time', nowMs: 200 }];
          const all = rest.reduce(
            ({ lane, tell }, event) => {
              const next = decide(lane, event);
              return { lane: next.lane, tell: [...tell, ...next.tell] };
            },
            { lane, tell: told },
          );
          expect(all.tell.filter(([id]) => id === latest)).toEqual([[latest, { is: 'go' }]]);
        }),
      );
    },
  );

  test('under debounce is due after the quiet, or atMost after the first start', () => {
    const rule = { kind: 'debounce', quietMs: 5, atMostMs: 10 };
    const due = (runs) =>
      dueMs(
        play(
          rule,
          runs.map((run) => ({ type: 'enter', run })),
        ).lane,
      );
    expect([due([]), due([1]), due([1, 4]), due([1, 4, 8])]).toEqual([undefined, 6, 9, 11]);
  });

  test('refuses a child only when every place is held by a run that awaits one', () => {
    const rule = { kind: 'concurrency', limit: 2 };
    const enter = (ids) =>
      play(
        rule,
        ids.map((id, run) => ({ type: 'enter', run, id })),
      ).told.filter(([, { is }]) => is !== 'go');
    expect(enter(['a', 'b', 'a~1', 'a~2', 'ab~1'])).toEqual([]);
    expect(enter(['a', 'b', 'a~1', 'c', 'b~1'])).toEqual([['b~1', { is: 'would_deadlock' }]]);
  });

  test('keeps its memo small, and still gives a position within a few percent', () => {
    fc.assert(
      fc.property(fc.array(fc.integer({ min: 1, max: 500 }), { minLength: 1, maxLength: 600, size: 'max' }), (gaps) => {
        let startedMs = 1.8e12;
        const waiting = gaps.map((gap, run) => ({ id: idOf(run), startedMs: (startedMs += gap) }));
        const summary = summaryOf({ rule: { kind: 'concurrency', limit: 1 }, holders: [], waiting });
        expect(JSON.stringify(summary).length).toBeLessThan(1024);
        const errors = waiting.map((entry, index) => Math.abs(positionAmong(summary, entry.startedMs) - index - 1));
        expect(Math.max(...errors)).toBeLessThanOrEqual(gaps.length <= 50 ? 0 : Math.ceil(gaps.length / 49));
      }),
      { numRuns: 50 },
    );
  });
});

describe('a rate', () => {
  test('is read from text', () => {
    expect(['3/s', '100/min', '20 / 10s', '1/day'].map(parseRate).map(Object.values)).toEqual([
      [3, 1000],
      [100, 60_000],
      [20, 10_000],
      [1, 86_400_000],
    ]);
    expect(['0/s', '3', '3/', '1.5/s', '3/fortnight', '3/0s', 3].map(parseRate)).toEqual(Array(7).fill(undefined));
  });

  test('is never passed in any window, however late each turn is used', () => {
    const rates = fc.record({ count: fc.integer({ min: 1, max: 40 }), windowMs: fc.constantFrom(100, 1000, 60_000) });
    const asks = fc.array(
      fc.record({ afterMs: fc.oneof(fc.constant(0), fc.integer({ min: -50, max: 900 })), late: fc.boolean() }),
      { maxLength: 200, size: 'max' },
    );
    fc.assert(
      fc.property(rates, asks, (rate, script) => {
        let [grants, nowMs] = [[], 0];
        const starts = script.map(({ afterMs, late }) => {
          const next = grant(grants, rate, (nowMs += afterMs));
          grants = next.grants;
          if (next.atMs < nowMs) throw new Error('A turn lies in the past.');
          return next.atMs + (late ? slackMs(rate) : 0);
        });
        starts.sort((a, b) => a - b);
        expect(starts.slice(rate.count).filter((at, index) => at - starts[index] <= rate.windowMs)).toEqual([]);
      }),
      { numRuns: 100 },
    );
  });

  test.each(['3/s', '50/s', '2000/s', '100/min'])('of %s is nearly reached, with a bounded record', (text) => {
    const rate = parseRate(text);
    let next = { grants: [], atMs: 0 };
    for (let turn = 0; turn <= rate.count * 5; turn++) next = grant(next.grants, rate, 0);
    expect(next.atMs).toBeLessThan(rate.windowMs * 5 * 1.1);
    expect(next.grants.length).toBeLessThan(250);
  });
});
