import { operation } from 'outlast/workflows';
import { z } from 'zod';
import * as steps from '../activities/steps.js';
import * as values from '../activities/values.js';

const upTo = (count: number) => Array.from({ length: count }, (_, n) => n);

export const pages = operation({ name: 'pages' }, () => {
  const query = { page: 0 };
  const calls = [];
  for (query.page = 0; query.page < 600; query.page++) calls.push(values.pageOf(query));
  return Promise.all(calls);
});

export const echoes = operation({ name: 'echoes', input: z.any() }, (input) => input.page);

export const sharedObjects = operation({ name: 'shared-objects' }, async (_, run) => {
  function* queries() {
    for (const query = { page: 0 }; query.page < 3; query.page++) yield query;
  }
  const items = upTo(3).map((page) => ({ page }));
  const mapping = run.map(items, values.pageOf, { concurrency: 1 });
  items[2].page = 99;
  return [
    await mapping,
    await run.map(queries(), values.pageOf, { concurrency: 1 }),
    await run.map(queries(), echoes, { concurrency: 1 }),
    (await run.map(upTo(3), values.reuses, { concurrency: 1, batch: 3 })).map(({ n }) => n),
  ];
});

export const data = operation({ name: 'data', input: z.string() }, async (through) => {
  const got = await steps[through]({
    error: Object.assign(new TypeError('Wrong.'), { status: 402 }),
    buffer: new Uint8Array([1, 2]).buffer,
    floats: new Float64Array([1.5, NaN]),
    pattern: /a\/b/gi,
    url: new URL('http://localhost/a?b=1'),
    query: new URLSearchParams('a=1'),
  });
  const [{ reason }] = await values.settle();
  return [
    got.error instanceof TypeError && [got.error.message, got.error.status],
    got.buffer instanceof ArrayBuffer && [...new Uint8Array(got.buffer)],
    got.floats instanceof Float64Array && got.floats.join(),
    got.pattern instanceof RegExp && got.pattern.test('A/B'),
    got.url instanceof URL && got.url.pathname,
    got.query instanceof URLSearchParams && got.query.get('a'),
    reason instanceof RangeError && reason.cause.message,
    reason,
  ];
});

export const notData = operation({ name: 'not-data' }, async () => {
  await values.returnsNotData();
  await values.returnsNotDataIsolated();
  const forgotten = steps.same(1);
  await steps.same({ id: forgotten });
  return { got: await values.returnsNotData(), forgotten };
});

export const circles = operation({ name: 'circles' }, async () => {
  const loop = { self: {} };
  loop.self = loop;
  const errors = [await values.circular().catch((error) => error), await steps.same(loop).catch((error) => error)];
  return errors.map(({ code, message }) => [code, message]);
});

export const longBatch = operation({ name: 'long-batch' }, async (_, run) =>
  (await run.map(upTo(80), values.slowItem, { concurrency: 1, batch: 80 })).map((text) => parseInt(text)),
);

export const crowd = operation({ name: 'crowd', input: z.any() }, async ({ count, length, holds }, run) => {
  run.onRollback(() => steps.note('undo'));
  const calls = upTo(count).map((n) => (holds ? steps.hold('crowd') : steps.same(`${n} `.padEnd(length, 'x'))));
  return (await Promise.allSettled(calls)).filter(({ value }, n) => parseInt(value) === n).length;
});

export const picks = operation({ name: 'picks', signals: { pick: z.any() } }, async (_, run) => [
  (await run.waitFor('pick')).page,
  (await run.waitFor('pick')).page,
]);
