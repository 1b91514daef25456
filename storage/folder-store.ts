import { randomUUID } from 'node:crypto';
import { type FileHandle, mkdir, open, readdir, rename, rm, rmdir, stat, writeFile } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import type { Store } from './store.js';

export function folderStore(folder: string): Store {
  const root = resolve(folder);

  async function* list(prefix: string): ReturnType<Store['list']> {
    for (const name of (await ifExists(readdir(join(root, prefix)))) ?? []) {
      const stats = await ifExists(stat(join(root, prefix, name)));
      if (stats?.isDirectory()) yield* list(`${prefix}${name}/`);
      else if (stats) yield { key: prefix + name, modifiedMs: stats.mtimeMs };
    }
  }

  /** Removes a file, and the folders that this leaves empty. */
  async function remove(path: string): Promise<void> {
    await rm(path, { force: true });
    for (let parent = dirname(path), depth = 0; depth < 2 && parent !== root; parent = dirname(parent), depth++) {
      await rmdir(parent).catch(() => {});
    }
  }

  return {
    location: root,
    list,
    delete: (key) => remove(join(root, key)),
    has: async (key) => (await ifExists(stat(join(root, key)))) !== undefined,
    get: async (key, range) => (await ifExists(open(join(root, key))))?.createReadStream(range),

    async put(key, source) {
      const path = join(root, key);
      // Beside its target, so that what a kill leaves is swept with it.
      const partial = `${path}.${randomUUID()}.partial`;
      const { handle, top } = await create(partial);
      try {
        await writeFile(handle, source);
        await handle.sync();
        await handle.close();
        await rename(partial, path);
      } catch (error) {
        await handle.close();
        await remove(partial);
        throw error;
      }
      await Promise.all(foldersBetween(top, path).map(syncFolder));
    },
  };
}

/**
 * `top` is the highest folder that got a new entry. Another process may remove an empty folder between our making it
 * and using it, so this tries a few times.
 */
async function create(path: string, triesLeft = 5): Promise<{ handle: FileHandle; top: string }> {
  try {
    const firstMade = await mkdir(dirname(path), { recursive: true });
    return { handle: await open(path, 'wx'), top: dirname(firstMade ?? path) };
  } catch (error) {
    if (triesLeft === 0 || (error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
    return create(path, triesLeft - 1);
  }
}

function foldersBetween(top: string, path: string): string[] {
  return path.length <= top.length ? [] : [dirname(path), ...foldersBetween(top, dirname(path))];
}

/** A new name is durable only once its folder is synced. Windows cannot open a folder, and does not need to. */
async function syncFolder(path: string): Promise<void> {
  if (process.platform === 'win32') return;
  const handle = await open(path);
  await handle.sync().finally(() => handle.close());
}

async function ifExists<T>(reading: Promise<T>): Promise<T | undefined> {
  try {
    return await reading;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw error;
  }
}
