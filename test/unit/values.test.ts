import { Readable } from 'node:stream';
import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { formatMs, toMs } from '../../dist/contract/duration.js';
import { toJson } from '../../dist/contract/values/json.js';
import { Snapshot } from '../../dist/contract/values/pack.js';
import { progressMeter } from '../../dist/contract/progress.js';
import { payloadConverter } from '../../dist/contract/temporal/payload-converter.js';

fc.configureGlobal({ seed: 1, numRuns: 300 });

const key = fc.oneof(fc.string(), fc.constantFrom('__proto__', 'constructor', 'toJSON', 'types'));
const { value: richValue } = fc.letrec((tie) => ({
  value: fc.oneof(
    { depthSize: 'small' },
    fc.oneof(fc.constantFrom(undefined, null, true, NaN, -Infinity), fc.integer(), fc.string({ unit: 'binary' })),
    fc.oneof(fc.bigInt(), fc.date({ noInvalidDate: true }), fc.uint8Array()),
    fc.array(tie('value'), { maxLength: 4 }),
    fc.array(tie('value'), { maxLength: 3 }).map((items) => new Set(items)),
    fc.array(fc.tuple(tie('value'), tie('value')), { maxLength: 3 }).map((entries) => new Map(entries)),
    fc.array(fc.tuple(key, tie('value')), { maxLength: 4 }).map(Object.fromEntries),
  ),
}));

/** Shows every difference that matters, in any realm. */
const shape = (value) =>
  typeof value !== 'object' || value === null
    ? [typeof value, String(value)]
    : [
        Object.prototype.toString.call(value),
        value instanceof Date
          ? value.getTime()
          : Symbol.iterator in value
            ? [...value].map(shape)
            : Object.entries(value)
                .sort(([a], [b]) => (a < b ? -1 : 1))
                .map(shape),
      ];

describe('a value', () => {
  test('arrives as it left', () => {
    fc.assert(
      fc.property(richValue, (value) => {
        expect(shape(payloadConverter.fromPayload(payloadConverter.toPayload(value)))).toEqual(shape(value));
      }),
    );
  });

  test('that is plain JSON is stored as just that', () => {
    fc.assert(
      fc.property(fc.jsonValue(), (value) => {
        const { metadata, data } = payloadConverter.toPayload(value);
        expect(Object.keys(metadata)).toEqual(['encoding']);
        expect(Buffer.from(data).toString()).toBe(JSON.stringify(value));
      }),
    );
  });

  test('reads as JSON with its dates as ISO text and its bigints as digits', () => {
    expect(toJson({ at: new Date(0), big: 10n ** 20n, gone: undefined, list: [undefined] })).toStrictEqual({
      at: '1970-01-01T00:00:00.000Z',
      big: '100000000000000000000',
      list: [null],
    });
  });

  test('that refers to itself is refused', () => {
    const loop = { self: {} };
    loop.self = loop;
    expect(() => toJson(loop)).toThrow('refers to itself');
  });

  test('that is only deep is too large, and one that holds the same object twice is no circle', () => {
    const deep = Array.from({ length: 600 }).reduce((inner) => [inner], 0);
    expect(() => toJson(deep)).toThrow(expect.objectContaining({ code: 'too_large' }));
    const twice = { n: 1 };
    expect(toJson([twice, twice])).toEqual([{ n: 1 }, { n: 1 }]);
  });

  test.each([
    ['function', () => {}],
    ['symbol', Symbol()],
    ['WeakMap', new WeakMap()],
    ['Map Iterator', new Map().values()],
    ['Headers', new Headers({ a: 'b' })],
    ['Blob', new Blob(['a'])],
    ['Readable', Readable.from(['a'])],
    [
      'Hidden',
      new (class Hidden {
        #kept = 1;
        get kept() {
          return this.#kept;
        }
      })(),
    ],
  ])('that holds a %s has that loss, with its path', (kind, lost) => {
    expect(Snapshot.of({ list: [1, lost], fine: {} }).losses).toEqual([{ kind, path: ['list', 1] }]);
  });
});

describe('a duration', () => {
  test.each([
    [250, 250],
    ['500ms', 500],
    ['4.03s', 4030],
    [0.1, 1],
    ['1.5h', 5_400_000],
    ['30 days', 2_592_000_000],
  ])('%j is %d ms', (duration, ms) => expect(toMs(duration)).toBe(ms));

  test.each(['30', '', 'soon', '5 parsecs', '-1s', -1, NaN, Infinity, null, {}])('%j is refused', (duration) =>
    expect(() => toMs(duration)).toThrow('is not a duration'),
  );

  test('is never rounded in a message', () => {
    fc.assert(fc.property(fc.integer({ min: 0, max: 1e9 }), (ms) => toMs(formatMs(ms)) === ms));
  });
});

test('the time left is estimated from the rate since the first update', () => {
  const meter = progressMeter();
  expect(meter({ done: 40, total: 100 }, 1000)).toEqual({ done: 40, total: 100 });
  expect(meter({ done: 50, total: 100 }, 3000).remainingMs).toBe(10_000);
  expect(meter({ done: 1, total: 5, message: 'Next stage' }, 4000).remainingMs).toBeUndefined();
});
