import { FILE_ID } from './ids.js';

/** A reference to a stored file. Pass it in inputs, arguments and results; the bytes stay in storage. */
export interface FileRef {
  /** The id that Outlast gave the file when it was stored. */
  id: string;
  /** The file's name, such as `'orders.csv'`. */
  name: string;
  /** The media type, such as `'text/csv'`. */
  type: string;
  /** The size in bytes. */
  size: number;
}

/**
 * Checks that a value is a `FileRef`. Use it to declare a file in a schema library other than zod 4, which has
 * `file()`. The file's name, type and size are read from storage before the schema runs, so further checks can trust
 * them.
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
