import iconv from 'iconv-lite';
import { badFile, quote } from './bad-file.js';
import type { Encoding } from './encoding.js';
import {
  decode,
  type Dialect,
  MAX_ROW_LENGTH,
  parseRows,
  type Position,
  type Row,
  type Source,
  widthOf,
} from './rows.js';

/** What the caller may say in place of having it detected. */
export interface Choices {
  encoding?: string;
  delimiter?: string;
  headerLine?: number;
}

export interface Layout extends Dialect {
  columns: string[];
  firstRow: Position;
  notes: string[];
}

const DELIMITERS = [',', ';', '\t', '|'];
const SAMPLE_ROWS = 100;
/** Excel's way to name the delimiter, on a first line of its own. */
const SEP_LINE = /^"?sep=(.)"?[,;\t]*[\r\n]/i;

/** Judges from the beginning of the file where its table starts, and how its cells are separated. */
export async function detectLayout(
  source: Source,
  { encoding, start, notes }: Encoding,
  chosen: Choices,
): Promise<Layout> {
  let head = '';
  for await (const { text } of decode(source(start), encoding)) if ((head += text).length > MAX_ROW_LENGTH) break;
  if (/^\s*(<[?!a-z]|\{\s*"|\[\s*[{[])/i.test(head) && !chosen.delimiter) {
    throw badFile(`The file looks like HTML, XML or JSON: ${quote(head)}.`, 'If it is CSV, pass "delimiter".');
  }

  const newline = /\r(?!\n)|\n/.exec(head.replace(/"[^"]*"/g, ''))?.[0] === '\r' ? '\r' : '\n';
  const named = SEP_LINE.exec(head)?.[1];
  const fromLine = chosen.headerLine ?? (named ? 2 : 1);
  const parse = (delimiter: string): Row[] => parseRows(head, { encoding, delimiter, newline }, 1);
  const sample = (rows: Row[]): Row[] =>
    rows.filter((row) => row.line >= fromLine && widthOf(row) > 0).slice(0, SAMPLE_ROWS);

  const delimiter = chosen.delimiter ?? named ?? detectDelimiter((delimiter) => sample(parse(delimiter)));
  const all = parse(delimiter);
  const rows = sample(all);
  if (chosen.headerLine && rows[0]?.line !== chosen.headerLine) {
    throw badFile(
      `No header begins on line ${chosen.headerLine}.`,
      'Pass the line with the column names as "headerLine".',
    );
  }
  if (rows.length === 0) throw badFile('The file is empty.', 'Send a CSV file with a header line.');
  const header = chosen.headerLine ? rows[0]! : findHeader(rows);
  const upToHeader = all.slice(0, all.indexOf(header) + 1);
  const bad = upToHeader.find((row) => row.badQuote && row.line >= fromLine);
  if (bad) throw badFile(`Line ${bad.line} has a stray or unclosed quote: ${quote(bad.text)}.`, 'Close or remove it.');
  const consumed = upToHeader.map((row) => row.text).join('');
  if (consumed.length > MAX_ROW_LENGTH)
    throw badFile('The header does not end.', 'Send a CSV file with a header line.');

  // An unnamed last column counts only if something is in it: many programs end every line with a delimiter.
  const width = Math.max(...rows.slice(rows.indexOf(header)).map(widthOf));
  const names = header.cells.slice(0, width).map((name) => name.trim());
  const columns = uniqueNames(names);
  const renamed = columns.filter((name, index) => name !== names[index]);
  if (renamed.length > 0)
    notes.push(`Columns with no name, or a repeated one, were named ${quote(renamed.join(', '))}.`);
  if (header !== rows[0]) notes.push(`Line ${header.line} was taken as the header, and the text above it left out.`);

  const firstRow = { offset: start + iconv.encode(consumed, encoding).length, line: consumed.split(newline).length };
  return { encoding, delimiter, newline, columns, firstRow, notes };
}

/** The delimiter that cuts the most rows into one number of cells. */
function detectDelimiter(rowsWith: (delimiter: string) => Row[]): string {
  const [best, second] = DELIMITERS.map((delimiter) => {
    const rows = rowsWith(delimiter);
    const split = rows.filter((row) => row.cells.length > 1 && !row.badQuote);
    const isStray = split[0] !== rows[0] && split.length * 2 <= rows.length;
    return { delimiter, first: split[0], score: isStray ? 0 : commonest(split.map((row) => row.cells.length)).count };
  }).sort((a, b) => b.score - a.score);
  if (best!.score > 0 && best!.score === second!.score) {
    throw badFile(
      `Both ${quote(best!.delimiter)} and ${quote(second!.delimiter)} could be the delimiter: line ${best!.first!.line} is ${quote(best!.first!.text.trimEnd())}.`,
      'Pass "delimiter".',
    );
  }
  return best!.delimiter;
}

/** The first row that is not a title. A title is narrower than the table: one cell, or a few above a blank line. */
function findHeader(rows: Row[]): Row {
  const wide = rows.map(widthOf).filter((width) => width > 1);
  if (wide.length * 2 <= rows.length) return rows[0]!;
  const tableWidth = commonest(wide).value;

  for (const [index, row] of rows.entries()) {
    const standsApart = (rows[index + 1]?.line ?? 0) > row.line + 1;
    if (widthOf(row) > 1 && row.cells.length >= tableWidth && (widthOf(row) >= tableWidth || !standsApart)) return row;
    if (standsApart || row.cells.length === 1 || (widthOf(row) === 1 && tableWidth > 2)) continue;
    throw badFile(
      `Line ${row.line} could be a title, or a header that names too few of the ${tableWidth} columns: ${quote(row.text.trimEnd())}.`,
      'Pass the line with the column names as "headerLine".',
    );
  }
  return rows[0]!;
}

/** Names an unnamed third column `column_3`, and a second `total` `total_2`. */
function uniqueNames(names: string[]): string[] {
  const taken = new Set(names);
  const uses = new Map<string, number>();
  return names.map((name, index) => {
    const use = (uses.get(name) ?? 0) + 1;
    uses.set(name, use);
    if (name !== '' && use === 1) return name;
    let unique = name === '' ? `column_${index + 1}` : `${name}_${use}`;
    while (taken.has(unique)) unique += '_';
    taken.add(unique);
    return unique;
  });
}

/** Of values that are equally common, the greatest. */
function commonest(values: number[]): { value: number; count: number } {
  const counted = values.map((value) => ({ value, count: values.filter((other) => other === value).length }));
  return counted.sort((a, b) => b.count - a.count || b.value - a.value)[0] ?? { value: 0, count: 0 };
}
