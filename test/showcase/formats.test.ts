import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { afterAll, expect, test } from '@jest/globals';
import { step } from 'outlast/activities';
import { convertRows, detectFormat, joinParts } from '../../examples/showcase/activities/import-csv.js';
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

test.each(Object.entries(badFiles))('names the cause of refusing %s', async (_, [bytes, says, input]) => {
  const error = await convert({ bytes, input }).catch((thrown) => thrown);
  expect(error).toMatchObject({ code: 'invalid_csv', retry: false });
  expect(`${error.message} ${error.fix}`).toMatch(says);
});
