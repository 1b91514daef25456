import { FILE_ID } from './ids.js';

/** A stored file. Pass it around freely; its bytes stay in storage. */
export interface FileRef {
  id: string;
  name: string;
  /** The media type. */
  type: string;
  /** In bytes. */
  size: number;
}

/**
 * Declares a file in a schema library other than zod 4, which has `file()`. A file's name, type and size are filled in
 * from storage before the schema runs, so a further check of them sees the truth.
 *
 * @example
 * const inZod3 = z.custom<FileRef>(isFileRef, 'Expected a file');
 * const inValibot = v.pipe(v.custom<FileRef>(isFileRef, 'Expected a file'), v.metadata({ format: 'file' }));
 * const inArkType = type('object').narrow(isFileRef).configure({ format: 'file', expected: 'a file' });
 */
export function isFileRef(value: unknown): value is FileRef {
  const { id, name, type, size } = (value ?? {}) as Partial<Record<keyof FileRef, unknown>>;
  const hasDetails = typeof name === 'string' && typeof type === 'string' && typeof size === 'number';
  return hasDetails && typeof id === 'string' && FILE_ID.test(id);
}
