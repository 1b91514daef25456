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
  /** One character. With a space after it, as in `, `, any spaces before a cell are left out, and a cell needs none. */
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
  let unread: Buffer = Buffer.alloc(0);
  for await (const { text, bytes, isLast } of decode(source(offset), dialect.encoding)) {
    unread = Buffer.concat([unread, bytes]);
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
    const length = byteLength(pending.slice(0, pending.length - rest.length), unread, dialect);
    unread = unread.subarray(length);
    offset += length;
    yield { rows, next: { offset, line } };
  }
}

/**
 * Gives a function from text, and the number of its first line, to rows. Keep it for a whole file: a parser holds on to
 * its last text, so one per chunk would fill the heap between two full collections.
 */
export function rowParser({ delimiter, newline }: Dialect, atMost = Infinity): (text: string, line: number) => Row[] {
  const separator = delimiter.charAt(0);
  const tighten = delimiter.length > 1 ? withoutSpacesAfter(separator + newline) : (text: string): string => text;
  let now = { input: '', start: 0, tight: '', tightStart: 0, line: 0, rows: [] as Row[] };
  const parser: Papa.Parser = new Papa.Parser({
    delimiter: separator,
    newline,
    step({ data, errors, meta }: Papa.ParseStepResult<[string[]]>) {
      const [cells] = data;
      const parsed = now.tight.slice(now.tightStart, meta.cursor);
      const last = cells.at(-1)!;
      if (last.endsWith('\r') && parsed.endsWith(`${last}\n`)) cells[cells.length - 1] = last.replace(/\r\r?$/, '');
      const lines = countOf(newline, parsed);
      const end = parsed.endsWith(newline) ? endOfLines(now.input, now.start, lines, newline) : now.input.length;
      now.rows.push({ cells, line: now.line, text: now.input.slice(now.start, end), badQuote: errors.length > 0 });
      now.line += lines;
      now.start = end;
      now.tightStart = meta.cursor;
      if (now.rows.length >= atMost) parser.abort();
    },
  });
  return (input, line) => {
    now = { input, start: 0, tight: tighten(input), tightStart: 0, line, rows: [] };
    parser.parse(now.tight, 0, false);
    return now.rows;
  };
}

/** Papa Parse sees a quote only at the very start of a cell. The pattern takes in a quoted cell whole, to leave it as it is. */
function withoutSpacesAfter(characters: string): (text: string) => string {
  const escaped = characters.replace(/[\\\]^-]/g, '\\$&');
  const pattern = new RegExp(`(?<=^|[${escaped}]) *("[^"]*(?:""[^"]*)*"?)?`, 'g');
  return (text) => text.replace(pattern, '$1');
}

/** How many of `bytes` hold `rows`, which are the first rows in them. */
export function byteLength(rows: string, bytes: Buffer, { encoding, newline }: Dialect): number {
  if (encoding.startsWith('utf')) return iconv.encode(rows, encoding).length;
  // GBK and its like can write one character in two lengths, but a line break's byte is never part of a character.
  return rows === '' || rows.endsWith(newline) ? endOfLines(bytes, 0, countOf(newline, rows), newline) : bytes.length;
}

function endOfLines(text: string | Buffer, start: number, lines: number, newline: string): number {
  let end = start;
  for (let line = 0; line < lines; line++) end = text.indexOf(newline, end) + 1;
  return end;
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
): AsyncIterable<{ text: string; bytes: Buffer; isLast: boolean }> {
  const decoder = decoderOf(encoding);
  for await (const bytes of chunks) yield { text: decoder.write(bytes), bytes, isLast: false };
  yield { text: decoder.end() ?? '', bytes: Buffer.alloc(0), isLast: true };
}

function decoderOf(encoding: string): { write(bytes: Buffer): string; end(): string | undefined } {
  if (encoding !== 'gb18030' && encoding !== 'big5')
    return iconv.getDecoder(encoding as iconv.Encoding, { stripBOM: false });
  // In these two, iconv-lite can lose text when a chunk ends inside a rare character or an emoji.
  const decoder = new TextDecoder(encoding);
  return { write: (bytes) => decoder.decode(bytes, { stream: true }), end: () => decoder.decode() };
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
