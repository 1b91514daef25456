import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { readRows, widthOf } from '../../examples/showcase/activities/csv/rows.js';

const cell = fc.string({
  unit: fc.constantFrom('a', 'é', '😀', '\u0a0a', '\ufeff', ' ', ',', '"', '\n', '\r\n'),
  maxLength: 4,
});
const table = fc.array(
  fc
    .array(cell, { maxLength: 3 })
    .map((cells) => [...cells, 'z'])
    .chain((cells) => fc.shuffledSubarray(cells, { minLength: cells.length })),
  { maxLength: 6 },
);
const written = (text: string) => (/[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);

test('reading on from any position gives exactly the rows that are left, however the bytes arrive', () =>
  fc.assert(
    fc.asyncProperty(
      table,
      fc.constantFrom('utf-8', 'utf-16le', 'utf-16be', 'gb18030'),
      fc.constantFrom(',', ', '),
      fc.constantFrom('\n', '\r\n', '\r'),
      fc.integer({ min: 1, max: 12 }),
      async (cells, encoding, delimiter, ending, chunkBytes) => {
        // Where spaces are left out, a cell keeps its own only in quotes.
        const typed = (text, index) =>
          ' '.repeat(index % 3) + (/^ [^",\r\n]*$/.test(text) ? `"${text}"` : written(text));
        const lineOf = (row) => row.map(delimiter === ',' ? written : typed).join(',') + ending;
        const bytes = iconv.encode(cells.map(lineOf).join(''), encoding);
        async function* source(start: number) {
          for (let at = start; at < bytes.length; at += chunkBytes) yield bytes.subarray(at, at + chunkBytes);
        }
        async function read(from) {
          const [rows, stops] = [[], new Map()];
          const dialect = { encoding, delimiter, newline: ending.at(-1) };
          for await (const batch of readRows(source, dialect, from)) {
            rows.push(...batch.rows.filter(widthOf));
            stops.set(rows.length, batch.next);
          }
          return { rows, stops };
        }

        const whole = await read({ offset: 0, line: 1 });
        expect(whole.rows.map((row) => row.cells)).toEqual(cells);
        for (const [done, position] of whole.stops) expect((await read(position)).rows).toEqual(whole.rows.slice(done));
      },
    ),
    { seed: 1, numRuns: 200 },
  ));
