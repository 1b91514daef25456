import { open } from 'node:fs/promises';
import { fsync } from '../storage/fsync.js';

/** Call before renaming a file into place, so that a power cut cannot leave the name without the bytes. */
export async function syncToDisk(path: string): Promise<void> {
  const file = await open(path, 'r+');
  try {
    await fsync(file);
  } finally {
    await file.close();
  }
}
