import iconv from 'iconv-lite';
import { badFile, quote } from './bad-file.js';
import { countOf, decode, type Source } from './rows.js';

export interface Encoding {
  encoding: string;
  /** The length of the byte-order mark. */
  start: number;
  notes: string[];
}

interface Match {
  line: number;
  excerpt: string;
}

const MARKS = { 'utf-8': 'efbbbf', 'utf-16le': 'fffe', 'utf-16be': 'feff' };
const NOT_CSV = {
  '504b0304': 'an Excel workbook (.xlsx) or another zip archive',
  d0cf11e0: 'an old Excel workbook (.xls)',
  '1f8b': 'a gzip archive',
  '255044462d': 'a PDF',
};
// eslint-disable-next-line no-control-regex
const CONTROLS = /[\0-\x08\x0e-\x19]/g;
const SAVE_AS_CSV = 'Save or export the table as "CSV UTF-8".';

/** What other encodings look like when they are read as windows-1252, and Western text does not. */
const GARBLED = new RegExp(
  [
    '\ufffd',
    '[\x80-\uffff]{4}', // Cyrillic, Greek, Japanese
    '[ÂÃ][\xa0-\xbf]|â€', // UTF-8
    '[a-zß-ÿ][À-ÖØ-ÞŠŽŒŸƒ‚„†‡ˆ‰˜]|[A-Za-zÀ-ÿ][£¥¹³¾±¶¼¿][a-zß-ÿ]|[£¥¯][a-zß-ÿ]', // Mac, DOS, Central European
  ].join('|'),
);

/** Reads the whole file, since the first byte that is not UTF-8 may be its last. */
export async function detectEncoding(source: Source, chosen?: string): Promise<Encoding> {
  let head: Buffer = Buffer.alloc(0);
  for await (head of source(0)) break;
  const hex = head.toString('hex', 0, 8);
  const kind = Object.entries(NOT_CSV).find(([magic]) => hex.startsWith(magic))?.[1];
  if (kind) throw badFile(`The file is ${kind}, not CSV.`, SAVE_AS_CSV);

  const [marked, mark = ''] = Object.entries(MARKS).find(([, mark]) => hex.startsWith(mark)) ?? [];
  const declared = marked ?? chosen ?? unmarkedUtf16(head);
  const encoding = declared ?? 'utf-8';
  const controls = iconv.decode(head, encoding).match(CONTROLS)?.length ?? 0;
  if (controls > 1 + head.length / 50) throw badFile('The file is binary, not text.', SAVE_AS_CSV);

  const fault = await firstFault(source, encoding);
  if (!fault) return { encoding, start: mark.length / 2, notes: [] };
  const problem = `Line ${fault.line} is not valid ${encoding}`;
  if (declared) throw badFile(`${problem}: ${fault.excerpt}.`, SAVE_AS_CSV);

  const garbled = await search(source, 'windows-1252', GARBLED);
  if (garbled) {
    throw badFile(
      `${problem}, and as windows-1252 line ${garbled.line} reads ${garbled.excerpt}.`,
      'Pass "encoding", such as "windows-1250", "windows-1251", "gbk", "shift_jis" or "macintosh", or save the file as "CSV UTF-8".',
    );
  }
  const note = `${problem}, so the file was read as windows-1252. If letters look wrong, pass "encoding".`;
  return { encoding: 'windows-1252', start: 0, notes: [note] };
}

/** In UTF-16 every delimiter, digit and line break has a zero byte, always on the same side. */
function unmarkedUtf16(head: Buffer): string | undefined {
  const zeros = (side: number): number => head.filter((byte, index) => byte === 0 && index % 2 === side).length;
  const stray = Math.max(1, head.length / 20);
  if (zeros(1) > 4 * zeros(0) + stray) return 'utf-16le';
  if (zeros(0) > 4 * zeros(1) + stray) return 'utf-16be';
}

/** Bad bytes decode as U+FFFD. A Unicode file may also hold that character rightly, so a strict decoder goes first. */
async function firstFault(source: Source, encoding: string): Promise<Match | undefined> {
  if (!(encoding in MARKS)) return search(source, encoding, /\ufffd/);
  const strict = new TextDecoder(encoding, { fatal: true });
  try {
    for await (const chunk of source(0)) strict.decode(chunk, { stream: true });
    strict.decode();
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ERR_ENCODING_INVALID_ENCODED_DATA') throw error;
    const match = await search(source, encoding, /\ufffd|\p{Surrogate}/u);
    if (match) return match;
    throw badFile(`The file ends in the middle of a ${encoding} character.`, 'It was cut short: send it again.');
  }
}

async function search(source: Source, encoding: string, pattern: RegExp): Promise<Match | undefined> {
  let [feeds, returns] = [0, 0];
  for await (const { text } of decode(source(0), encoding)) {
    const at = text.search(pattern);
    const before = at < 0 ? text : text.slice(0, at);
    feeds += countOf('\n', before);
    returns += countOf('\r', before);
    if (at < 0) continue;
    const excerpt = before.slice(-20).replace(/^.*[\r\n]/s, '') + text.slice(at, at + 20).replace(/[\r\n].*/s, '');
    return { line: (feeds || returns) + 1, excerpt: quote(excerpt) };
  }
}
