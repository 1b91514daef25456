import type { Dir, Dirent } from 'node:fs';
import { opendir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { Entry, Store } from './store.js';

/** Makes one request of the disk. It returns `undefined` for a path that does not exist. */
export type Find = <T>(reading: () => Promise<T>) => Promise<T | undefined>;

/** How many names of one folder are held at once. */
const NAMES_AT_ONCE = 20_000;
/** Each folder takes several turns of Node's thread pool, so this many are read at the same time. */
const NAMES_AHEAD = 16;

/** Lists keys in the order of their names. An entry's cursor is the name under the prefix that leads to it. */
export function folderListing(root: string, find: Find, namesAtOnce = NAMES_AT_ONCE): Store['list'] {
  async function* list(prefix: string, cursor = ''): AsyncGenerator<Entry> {
    const ahead: AsyncIterable<Entry>[] = [];
    for (let from: string | undefined = cursor; from !== undefined;) {
      const first: string = from;
      const next = (await find(async () => lowest(await opendir(join(root, prefix)), first, namesAtOnce + 1))) ?? [];
      from = next[namesAtOnce]?.name;
      for (const found of next.slice(0, namesAtOnce)) {
        ahead.push(begun(keysOf(prefix, found)));
        if (ahead.length === NAMES_AHEAD) yield* ahead.shift() ?? [];
      }
    }
    for (const keys of ahead) yield* keys;
  }

  async function* keysOf(prefix: string, found: Dirent): AsyncGenerator<Entry> {
    const { name } = found;
    const stats = found.isDirectory() ? undefined : await find(() => stat(join(root, prefix, name)));
    if ((stats ?? found).isDirectory()) {
      for await (const entry of list(`${prefix}${name}/`)) yield { ...entry, cursor: name };
    } else if (stats) yield { key: prefix + name, modifiedMs: stats.mtimeMs, cursor: name };
  }

  return list;
}

/** A folder can hold millions of names, in no order. This reads them all, and keeps only the next `count`. */
async function lowest(folder: Dir, first: string, count: number): Promise<Dirent[]> {
  const trimmed = (all: Dirent[]): Dirent[] => all.sort((a, b) => (a.name < b.name ? -1 : 1)).slice(0, count);
  let kept: Dirent[] = [];
  for await (const found of folder) {
    if (found.name >= first) kept.push(found);
    if (kept.length > 2 * count) kept = trimmed(kept);
  }
  return trimmed(kept);
}

/** Asks for the first entry now. An error is thrown when the result is read. */
function begun(entries: AsyncGenerator<Entry>): AsyncIterable<Entry> {
  const first = entries.next();
  first.catch(() => {});
  return (async function* () {
    const { done, value } = await first;
    if (done) return;
    yield value;
    yield* entries;
  })();
}
