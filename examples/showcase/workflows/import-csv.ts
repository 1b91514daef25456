import { file } from 'outlast';
import { operation } from 'outlast/workflows';
import { z } from 'zod';
import { convertRows, detectFormat, joinParts } from '../activities/import-csv.js';

/** In each of these a row can be read without the rows before it, which is how a step resumes. */
const ENCODINGS = [
  ...['utf-8', 'utf-16le', 'utf-16be', 'macintosh', 'koi8-r', 'koi8-u'],
  ...['gbk', 'gb18030', 'big5', 'shift_jis', 'euc-jp', 'euc-kr'],
  ...[437, 850, 852, 866].map((page) => `cp${page}`),
  ...[874, 1250, 1251, 1252, 1253, 1254, 1255, 1256, 1257, 1258].map((page) => `windows-${page}`),
  ...[1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 13, 14, 15, 16].map((part) => `iso-8859-${part}`),
];
const OTHER_NAMES = {
  latin1: 'iso-8859-1',
  latin2: 'iso-8859-2',
  macroman: 'macintosh',
  gb2312: 'gbk',
  cp936: 'gbk',
  cp950: 'big5',
  sjis: 'shift_jis',
  cp932: 'shift_jis',
  cp949: 'euc-kr',
};

/** Takes a name as other programs spell it, such as `GB2312`, `UTF8` or `cp1252`. */
function encodingNamed(name: unknown): unknown {
  const keyOf = (text: string): string =>
    text
      .toLowerCase()
      .replace(/windows/, 'cp')
      .replace(/[-_ ]/g, '');
  const names = [...ENCODINGS.map((each) => [each, each] as const), ...Object.entries(OTHER_NAMES)];
  return names.find(([each]) => keyOf(each) === keyOf(String(name)))?.[1] ?? name;
}

export const importCsv = operation(
  {
    name: 'import-csv',
    description: 'Turns a CSV file into JSON Lines, one object per row. Cells stay text.',
    input: z.object({
      file: file(),
      encoding: z
        .preprocess(encodingNamed, z.enum(ENCODINGS))
        .optional()
        .describe('Detected if left out. A byte-order mark overrides it.'),
      delimiter: z
        .string()
        .regex(/^([^"\r\n\ufeff]|tab)$/, 'Expected one character, or "tab"')
        .transform((delimiter) => (delimiter === 'tab' ? '\t' : delimiter))
        .optional()
        .describe('One character, or "tab". Detected if left out.'),
      headerLine: z.number().int().min(1).max(1000).optional().describe('Counted from 1. Detected if left out.'),
    }),
    output: z.object({
      rows: z.number(),
      columns: z.array(z.string()),
      output: file(),
      notes: z.array(z.string()).optional().describe('What was assumed about the file, if anything.'),
    }),
  },
  async (input) => {
    const format = await detectFormat(input);
    const converted = await convertRows({ file: input.file, format });
    const output = await joinParts({ parts: converted.parts, name: `${input.file.name.replace(/\.\w+$/, '')}.jsonl` });

    const notes = [...format.notes, ...converted.notes];
    return { rows: converted.rows, columns: format.columns, output, notes: notes.length > 0 ? notes : undefined };
  },
);
