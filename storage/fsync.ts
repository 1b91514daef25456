import { fsync as withCallback } from 'node:fs';
import type { FileHandle } from 'node:fs/promises';
import { promisify } from 'node:util';

/** The same as `file.sync()`, which Yarn's Plug'n'Play replaces with a method that throws. */
export function fsync(file: FileHandle): Promise<void> {
  return promisify(withCallback)(file.fd);
}
