import { badFile, quote } from './bad-file.js';
import type { Layout } from './layout.js';
import { type Row, widthOf } from './rows.js';

export interface Tally {
  rows: number;
  shortRows: number;
  firstShortLine?: number;
}

/** One line of JSON for each row that is not blank. Adds them to `tally`. */
export function* jsonLines(rows: Row[], { columns, delimiter }: Layout, tally: Tally): Iterable<string> {
  // Written as text, because an object would put a column named "2024" first, and lose one named "__proto__".
  const keys = columns.map((name, index) => `${index === 0 ? '{' : ','}${JSON.stringify(name)}:`);
  let lines = '';
  for (const row of rows) {
    const width = widthOf(row);
    if (width === 0) continue;
    if (width > columns.length) {
      throw badFile(
        `Line ${row.line} has ${width} cells between ${quote(delimiter.charAt(0))}, but the header has ${columns.length}: ${quote(row.text)}.`,
        'Put quotes around a cell that holds the delimiter. If the file was misread, pass "delimiter" or "headerLine".',
      );
    }
    if (row.cells.length < columns.length) {
      tally.shortRows++;
      tally.firstShortLine ??= row.line;
    }
    for (const [index, key] of keys.entries()) lines += key + JSON.stringify(row.cells[index] ?? '');
    lines += '}\n';
    tally.rows++;
    // Every line repeats the names, so a little input can make a lot of output.
    if (lines.length > 50_000) {
      yield lines;
      lines = '';
    }
  }
  yield lines;
}
