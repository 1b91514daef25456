import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { contract } from 'outlast';
import { orderOf } from '../../dist/contract/order.js';
import { statusMessageOf } from '../../dist/mcp/results.js';

const read = (startAt) => new Date(orderOf({ startAt }).startAtMs).toISOString();

test.each([
  '2030-01-31T08:00:00.000Z',
  '2030-01-31T08:00Z',
  '2030-01-31t08:00:00z',
  ' 2030-01-31 08:00 UTC\r\n',
  '2030-01-31T09:00:00+01:00',
  '2030-01-31 09:00:00 +0100',
  '2030-01-31 09:00:00+01',
  '2030-01-31T13:30:00,000000000+05:30',
  '2030-01-30T23:00:00.0000000-09:00',
  'Thu, 31 Jan 2030 08:00:00 GMT',
])('the time %j is read', (text) => expect(read(text)).toBe('2030-01-31T08:00:00.000Z'));

test('a time reads the same at any offset', () => {
  const times = fc.integer({ min: 1e12, max: 4e12 });
  const property = fc.property(times, fc.integer({ min: -14 * 60, max: 14 * 60 }), (timeMs, minutes) => {
    const offset = (minutes < 0 ? '-' : '+') + new Date(Math.abs(minutes) * 60_000).toISOString().slice(11, 16);
    const text = new Date(timeMs + minutes * 60_000).toISOString().replace('Z', offset);
    expect(orderOf({ startAt: text })).toEqual({ startAtMs: timeMs });
  });
  fc.assert(property, { seed: 1 });
});

test.each([
  ...['2030-01-31T09:00:00', '2030-01-31 09:00', '2030-01-31'].map((startAt) => [{ startAt }, /no time zone/]),
  ...[
    '',
    '09:00Z',
    '01/02/2030 09:00 +01:00',
    '31.01.2030',
    'Jan 31 2030 09:00',
    'Fri, 31 Jan 2030 08:00:00 GMT',
    '2030-02-30T09:00Z',
    '2030-01-31T25:00Z',
    '2030-01-31 09:00 PM',
    '2030-01-31 09:00 CST',
    '2030-01-31T09:00:00 01:00',
    '2030-01-31T09:00+25:00',
    '2030-01-31T09:00Z, 2030-02-01T09:00Z',
    '1896076800',
    1896076800000,
    null,
  ].map((startAt) => [{ startAt }, /not a time/]),
  [{ startAt: new Date('soon') }, /invalid Date/],
  [{ startAt: new Date(1896076800) }, /made from seconds/],
  [{ startAt: new Date(1896076800000 * 1000) }, /over 100 years/],
  [{ startAt: new Date(), delay: 1 }, /both/],
  ...['30', 'soon', NaN, Infinity, new Date(0)].map((delay) => [{ delay }, /not a duration/]),
  ...[0, 6, 2.5, '1', NaN, null].map((priority) => [{ priority }, /priority .* not valid/]),
])('a start with %j is refused', (options, message) => {
  expect(() => orderOf(options)).toThrow(
    expect.objectContaining({
      code: 'invalid_request',
      message: expect.stringMatching(message),
      fix: expect.any(String),
    }),
  );
});

test.each([
  [{ priority: 0 }, /"priority" of the contract "a" is 0/],
  [{ priority: 'high' }, /"priority" of the contract "a" is "high"/],
  [{ fairness: {} }, /"fairness.key"/],
  [{ fairness: { key: 'tenant' } }, /"fairness.key"/],
])('a contract with %j is refused', (options, message) => {
  expect(() => contract({ name: 'a', ...options })).toThrow(message);
});

test('a model is told when a delayed run begins', () => {
  const startAt = '2099-01-31T08:00:00.000Z';
  expect(statusMessageOf({ status: 'queued', startAt })).toBe(`Status: queued. It begins at ${startAt}.`);
});
