import iconv from 'iconv-lite';
import Papa from 'papaparse';
import { badFile, quote } from './bad-file.js';

/** The file's bytes from an offset on. */
export type Source = (start: number) => AsyncIterable<Buffer>;

/** Where a row begins: in bytes from 0, and in lines from 1. */
export interface Position {
  offset: number;
  line: number;
}

export interface Dialect {
  encoding: string;
  delimiter: string;
  /** `\n` covers `\r\n` too, and a mix of the two. */
  newline: '\n' | '\r';
}

export interface Row {
  cells: string[];
  line: number;
  /** As the file has it, with its line break. */
  text: string;
  badQuote: boolean;
}

/** Without a limit, one unclosed quote would pull the rest of the file into memory. */
export const MAX_ROW_LENGTH = 1_000_000;

/** Gives whole rows, a chunk of the file at a time, and the position from which to read the rest. */
export async function* readRows(
  source: Source,
  dialect: Dialect,
  from: Position,
): AsyncIterable<{ rows: Row[]; next: Position }> {
  const parse = rowParser(dialect);
  let { offset, line } = from;
  let rest = '';
  for await (const { text, isLast } of decode(source(offset), dialect.encoding)) {
    const pending = rest + text;
    const rows = parse(pending, line);
    const long = rows.find((row) => row.text.length > MAX_ROW_LENGTH);
    // The last row may go on in the next chunk.
    const unfinished = isLast ? undefined : rows.pop();
    const bad = rows.find((row) => row.badQuote);
    if (bad) refuseQuote(bad);
    if (long) {
      throw badFile(
        `The row on line ${long.line} is over ${MAX_ROW_LENGTH.toLocaleString('en')} characters: ${quote(long.text)}.`,
        'Look for an unclosed quote in it.',
      );
    }
    rest = unfinished?.text ?? '';
    line = unfinished?.line ?? line;
    offset += iconv.encode(pending.slice(0, pending.length - rest.length), dialect.encoding).length;
    yield { rows, next: { offset, line } };
  }
}

/**
 * Gives a function from text, and the number of its first line, to rows. Keep it for a whole file: a parser holds on to
 * its last text, so one per chunk would fill the heap between two full collections.
 */
export function rowParser({ delimiter, newline }: Dialect, atMost = Infinity): (text: string, line: number) => Row[] {
  let now = { input: '', start: 0, line: 0, rows: [] as Row[] };
  const parser: Papa.Parser = new Papa.Parser({
    delimiter,
    newline,
    step({ data, errors, meta }: Papa.ParseStepResult<[string[]]>) {
      const [cells] = data;
      const text = now.input.slice(now.start, meta.cursor);
      const last = cells.at(-1)!;
      if (last.endsWith('\r') && text.endsWith(`${last}\n`)) cells[cells.length - 1] = last.replace(/\r\r?$/, '');
      now.rows.push({ cells, line: now.line, text, badQuote: errors.length > 0 });
      now.line += countOf(newline, text);
      now.start = meta.cursor;
      if (now.rows.length >= atMost) parser.abort();
    },
  });
  return (input, line) => {
    now = { input, start: 0, line, rows: [] };
    parser.parse(input, 0, false);
    return now.rows;
  };
}

export function refuseQuote({ line, text }: Row): never {
  throw badFile(
    `The row on line ${line} has a stray or unclosed quote: ${quote(text)}.`,
    'Put the whole cell in quotes, and double each quote inside it.',
  );
}

export async function* decode(
  chunks: AsyncIterable<Buffer>,
  encoding: string,
): AsyncIterable<{ text: string; isLast: boolean }> {
  const decoder = iconv.getDecoder(encoding as iconv.Encoding, { stripBOM: false });
  for await (const chunk of chunks) yield { text: decoder.write(chunk), isLast: false };
  yield { text: decoder.end() ?? '', isLast: true };
}

export function countOf(character: string, text: string): number {
  let count = 0;
  for (let at = text.indexOf(character); at >= 0; at = text.indexOf(character, at + 1)) count++;
  return count;
}

/** How far a row's content reaches: 0 for a blank row. Old DOS programs end a file with Ctrl-Z. */
export function widthOf({ cells }: Row): number {
  return cells.findLastIndex((cell) => cell.trim() !== '' && cell !== '\x1a') + 1;
}
