import * as z from 'zod/v4';
import type { FileRef } from './file-ref.js';
import { FILE_ID } from './ids.js';

export type { FileRef };

/**
 * Returns the zod 4 schema of a file. With other libraries, use `isFileRef`. A caller needs to send only the file's
 * `id`. The rest is read from storage before the schema runs, so a refinement can trust `size` and `type`. Its JSON
 * Schema has `format: 'file'`.
 *
 * @example
 * const input = z.object({ csv: file().refine(({ size }) => size < 10_000_000) });
 */
export function file(): z.ZodType<FileRef, Pick<FileRef, 'id'> & Partial<FileRef>> {
  const error = 'Expected a file: send one as a multipart part, or upload it and pass what the upload gives';
  return z
    .object(
      {
        id: z.string({ error }).regex(FILE_ID, { error }),
        name: z.string().default('file'),
        type: z.string().default('application/octet-stream'),
        size: z.number().default(0),
      },
      { error },
    )
    .meta({ format: 'file' });
}
