import { file } from 'outlast';
import { operation } from 'outlast/workflows';
import { z } from 'zod';
import { convertRows, detectFormat, joinParts } from '../activities/import-csv.js';

/** In each of these a character has one length in bytes, which is how a step knows its offset in the file. */
const ENCODINGS = [
  ...['utf-8', 'utf-16le', 'utf-16be', 'macintosh', 'cp437', 'cp850', 'koi8-r', 'shift_jis', 'euc-kr'],
  ...[874, 1250, 1251, 1252, 1253, 1254, 1255, 1256, 1257].map((page) => `windows-${page}`),
  ...[1, 2, 15].map((part) => `iso-8859-${part}`),
];

export const importCsv = operation(
  {
    name: 'import-csv',
    description: 'Turns a CSV file into JSON Lines, one object per row. Cells stay text.',
    input: z.object({
      file: file(),
      encoding: z.enum(ENCODINGS).optional().describe('Detected if left out. A byte-order mark overrides it.'),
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
