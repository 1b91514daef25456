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
 * const inValibot = v.custom<FileRef>(isFileRef, 'Expected a file');
 * const inArkType = type('object').narrow(isFileRef).describe('a file');
 */
export function isFileRef(value: unknown): value is FileRef {
  const { id, name, type, size } = (value ?? {}) as Partial<Record<keyof FileRef, unknown>>;
  const hasDetails = typeof name === 'string' && typeof type === 'string' && typeof size === 'number';
  return hasDetails && typeof id === 'string' && FILE_ID.test(id);
}

/** Marks `isFileRef`, because an app can load more than one copy of it. */
const FILE_CHECK = Symbol.for('outlast.fileCheck');
Object.defineProperty(isFileRef, FILE_CHECK, { value: true });

export function isFileCheck(check: unknown): boolean {
  return typeof check === 'function' && FILE_CHECK in check;
}
