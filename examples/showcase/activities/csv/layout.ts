import { badFile, quote } from './bad-file.js';
import type { Encoding } from './encoding.js';
import { columnsOf, detectDelimiter, findHeader, withSpacing } from './header.js';
import {
  byteLength,
  decode,
  type Dialect,
  MAX_ROW_LENGTH,
  type Position,
  refuseQuote,
  type Row,
  rowParser,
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

const HEAD_ROWS = 2000;
const SAMPLE_ROWS = 100;
/** Excel's way to name the delimiter, on a first line of its own. */
const SEP_LINE = /^"?sep=(.)"?[,;\t]*[\r\n]/i;
const OTHER_FORMAT = /^\s*(<(\?xml|!doctype|html|table)|\{\s*"|\[\s*[{[]|```)/i;

/** Judges from the beginning of the file where its table starts, and how its cells are separated. */
export async function detectLayout(
  source: Source,
  { encoding, start, notes }: Encoding,
  chosen: Choices,
): Promise<Layout> {
  let head = '';
  const chunks: Buffer[] = [];
  for await (const { text, bytes } of decode(source(start), encoding)) {
    chunks.push(bytes);
    if ((head += text).length > MAX_ROW_LENGTH) break;
  }
  if (OTHER_FORMAT.test(head) && !chosen.headerLine) {
    throw badFile(
      `The file begins like HTML, XML, JSON or Markdown: ${quote(head)}.`,
      'If it is CSV, pass "headerLine".',
    );
  }

  const newline = /\r\r?\n|\r|\n/.exec(head.replace(/"[^"]*"/g, ''))?.[0] === '\r' ? '\r' : '\n';
  const named = SEP_LINE.exec(head)?.[1];
  const fromLine = chosen.headerLine ?? (named ? 2 : 1);
  const parse = (delimiter: string): Row[] => rowParser({ encoding, delimiter, newline }, HEAD_ROWS)(head, 1);
  const sample = (rows: Row[]): Row[] =>
    rows.filter((row) => row.line >= fromLine && widthOf(row) > 0).slice(0, SAMPLE_ROWS);

  const rowsWith = (candidate: string): Row[] => sample(parse(candidate));
  const given = chosen.delimiter ?? named;
  const delimiter = given ? withSpacing(given, rowsWith) : detectDelimiter(rowsWith);
  const all = parse(delimiter);
  const rows = sample(all);
  if (chosen.headerLine && rows[0]?.line !== chosen.headerLine) {
    throw badFile(
      `No header begins on line ${chosen.headerLine}.`,
      'Pass the line with the column names as "headerLine".',
    );
  }
  if (rows.length === 0) {
    throw badFile(
      all.length < HEAD_ROWS ? 'The file is empty.' : `The first ${HEAD_ROWS} lines are empty.`,
      'Send a file that begins with a header.',
    );
  }

  const header = chosen.headerLine ? rows[0]! : findHeader(rows);
  const bad = rows.find((row) => row.badQuote && row.line <= header.line);
  if (bad) refuseQuote(bad);
  const top = all
    .filter((row) => row.line <= header.line)
    .map((row) => row.text)
    .join('');
  if (top.length > MAX_ROW_LENGTH) {
    throw badFile(
      `The header does not end within ${MAX_ROW_LENGTH.toLocaleString('en')} characters.`,
      'Send a file with one row to a line.',
    );
  }
  if (header !== rows[0]) notes.push(`Line ${header.line} was taken as the header, and the text above it left out.`);

  const { columns, renamed } = columnsOf(header, rows.slice(rows.indexOf(header)));
  if (renamed.length > 0)
    notes.push(`Columns with no name, or a repeated one, were named ${quote(renamed.join(', '))}.`);

  const dialect = { encoding, delimiter, newline } as const;
  const firstRow = { offset: start + byteLength(top, Buffer.concat(chunks), dialect), line: top.split(newline).length };
  return { ...dialect, columns, firstRow, notes };
}
