import { lstatSync, mkdirSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { digestOf } from '../../storage/hash.js';

/**
 * A folder for what only saves time and may vanish at any moment. It is `undefined` if there is none that only this
 * user can write to, and then the worker does without.
 */
export function scratchFolder(name: string): string | undefined {
  const user = process.getuid?.();
  const root = join(tmpdir(), `outlast-${user ?? 'user'}`);
  try {
    mkdirSync(root, { recursive: true, mode: 0o700 });
    const { uid, mode } = lstatSync(root);
    if (user !== undefined && (uid !== user || (mode & 0o077) !== 0)) return undefined;
    mkdirSync(join(root, name), { recursive: true });
    return join(root, name);
  } catch {
    return undefined;
  }
}

/** Where a thread of this installed copy of Outlast keeps V8's form of the code that it loads. */
export function codeCacheFolder(thread: 'main' | 'thread'): string | undefined {
  return scratchFolder(`code-1-${thread}-${digestOf(import.meta.url).slice(0, 12)}`);
}
