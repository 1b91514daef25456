import * as z from 'zod/v4';
import type { FileRef } from './file-ref.js';
import { FILE_ID } from './ids.js';

export type { FileRef };

/**
 * The zod 4 schema of a file; other libraries use `isFileRef`.
 * A caller needs to give only its `id`: the rest is filled in from storage before the schema
 * runs, so a refinement of `size` or `type` sees the truth. Its JSON Schema has `format: 'file'`.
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
