import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { afterAll, expect, test } from '@jest/globals';
import iconv from 'iconv-lite';
import { step } from 'outlast/activities';
import { convertRows, detectFormat, joinParts } from '../../examples/showcase/activities/import-csv.js';
import { importCsv } from '../../examples/showcase/workflows/import-csv.js';
import { badFiles, oddFiles, people, sameRows } from './samples.js';

const storage = (process.env.OUTLAST_STORAGE = mkdtempSync(join(tmpdir(), 'outlast-test-')));
afterAll(() => rmSync(storage, { recursive: true }));

/** Outside a workflow, steps are plain functions. */
const convert = step(async ({ bytes, input }, ctx) => {
  const file = await ctx.files.write(bytes, { name: 'people.csv' });
  const format = await detectFormat({ file, ...input });
  const { parts, notes } = await convertRows({ file, format });
  const output = await joinParts({ parts, name: 'people.jsonl' });
  return { lines: await text(ctx.files.read(output)), notes: [...format.notes, ...notes] };
});

const noting = (note) => (note ? [expect.stringMatching(note)] : []);

test.each(Object.entries(sameRows))('the same rows come from: %s', async (_, [bytes, note, input]) => {
  const lines = people.map((row) => `${JSON.stringify(row)}\n`).join('');
  expect(await convert({ bytes, input })).toEqual({ lines, notes: noting(note) });
});

test.each(Object.entries(oddFiles))('reads %s', async (_, [bytes, lines, note]) => {
  expect(await convert({ bytes })).toEqual({ lines, notes: noting(note) });
});

test.each([
  ['gbk', '北京'],
  ['GB2312', '北京'],
  ['gb18030', '北京😀'],
  ['Big5', '臺北'],
  ['EUC-JP', '東京'],
  ['Shift-JIS', '東京'],
  ['cp1251', 'Москва'],
  ['latin1', 'Köln'],
  ['UTF8', 'Köln'],
])('takes the encoding %s', async (name, city) => {
  const file = { id: `olf_${'0'.repeat(32)}`, name: 'a.csv', type: 'text/csv', size: 1 };
  const { encoding } = importCsv.input.parse({ file, encoding: name });
  const { lines } = await convert({ bytes: iconv.encode(`${city},b\n1,${city}`, name), input: { encoding } });
  expect(JSON.parse(lines)).toEqual({ [city]: '1', b: city });
});

test('finds the first row after a character that GBK can write in one byte or two', async () => {
  const bytes = Buffer.from('\xa2\xe3\xa2\xe3\xa2\xe3,b\n1,2\n', 'latin1');
  expect((await convert({ bytes, input: { encoding: 'gbk' } })).lines).toBe('{"€€€":"1","b":"2"}\n');
});

test.each(Object.entries(badFiles))('names the cause of refusing %s', async (_, [bytes, says, input]) => {
  const error = await convert({ bytes, input }).catch((thrown) => thrown);
  expect(error).toMatchObject({ code: 'invalid_csv', retry: false });
  expect(`${error.message} ${error.fix}`).toMatch(says);
});
