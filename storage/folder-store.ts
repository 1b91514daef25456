import { randomUUID } from 'node:crypto';
import type { PathLike } from 'node:fs';
import { type FileHandle, link, mkdir, open, rename, rm, rmdir, stat, unlink } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { type Find, folderListing } from './folder-listing.js';
import { fsync } from './fsync.js';
import { cannotHoldStreams, type StoreRetry, storageDown, tryOnce } from './outages.js';
import type { Store } from './store.js';

/**
 * Disk or network mount errors that can be temporary. Any other error, such as a wrong path, is for the operator to
 * fix.
 */
const OUTAGES = /^E(IO|STALE|TIMEDOUT|NOTCONN|HOSTDOWN|HOSTUNREACH|NOSPC|DQUOT|MFILE|NFILE)$/;

export function folderStore(folder: string, withRetry: StoreRetry): Store {
  const root = resolve(folder);
  const find: Find = (reading) => withRetry(() => ifExists(reading()).catch(rethrow));
  const modifiedMs = async (key: string): Promise<number | undefined> =>
    (await find(() => stat(join(root, key))))?.mtimeMs;

  /** Removes a file, and the folders that this leaves empty. */
  async function remove(path: string): Promise<void> {
    await ifExists(unlink(path));
    for (let parent = dirname(path), depth = 0; depth < 2 && parent !== root; parent = dirname(parent), depth++) {
      const failure = await rmdir(parent).catch((error: NodeJS.ErrnoException) => error);
      if (failure?.code === 'ENOTEMPTY') return;
    }
  }

  async function write(
    path: string,
    source: Parameters<Store['put']>[1],
    reachToCreate: StoreRetry,
    move = rename,
  ): Promise<void> {
    // Beside its target, so that what a kill leaves is swept with it.
    const partial = `${path}.${randomUUID()}.partial`;
    const { handle, top } = await reachToCreate(() => create(partial).catch(rethrow));
    try {
      for await (const chunk of ArrayBuffer.isView(source) ? [source] : source) {
        await handle.appendFile(chunk).catch(rethrow);
      }
      await fsync(handle).catch(rethrow);
      await handle.close().catch(rethrow);
      await move(partial, path).catch(rethrow);
    } catch (error) {
      await handle.close().catch(() => {});
      await remove(partial).catch(() => {});
      throw error;
    }
    await Promise.all(foldersBetween(top, path).map(syncFolder)).catch(rethrow);
  }

  return {
    location: root,
    list: folderListing(root, find),
    modifiedMs,
    has: async (key) => (await modifiedMs(key)) !== undefined,
    delete: (key) => withRetry(() => remove(join(root, key)).catch(rethrow)),
    get: async (key, range) => (await find(() => open(join(root, key))))?.createReadStream(range),
    create: (key, bytes) =>
      withRetry(() => write(join(root, key), bytes, tryOnce, moveIfAbsent)).then(
        () => true,
        (error: NodeJS.ErrnoException) => (error.code === 'EEXIST' ? false : Promise.reject(error)),
      ),
    // A stream cannot be read twice, so only the work before its first byte can be retried.
    put: (key, source) =>
      ArrayBuffer.isView(source)
        ? withRetry(() => write(join(root, key), source, tryOnce))
        : write(join(root, key), source, withRetry),
  };
}

/** Unlike a rename, a hard link fails if its name is taken. */
async function moveIfAbsent(from: PathLike, to: PathLike): Promise<void> {
  await link(from, to).catch((error: NodeJS.ErrnoException) => {
    if (!/^E(PERM|NOTSUP|OPNOTSUPP|NOSYS)$/.test(error.code ?? '')) throw error;
    throw cannotHoldStreams(`its file system refuses hard links (${error.code})`);
  });
  await rm(from, { force: true });
}

function rethrow(error: NodeJS.ErrnoException): never {
  throw OUTAGES.test(error.code ?? '') ? storageDown(error) : error;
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
  await fsync(handle).finally(() => handle.close());
}

async function ifExists<T>(reading: Promise<T>): Promise<T | undefined> {
  try {
    return await reading;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw error;
  }
}
