import type { Storage } from './storage.js';
import type { Store } from './store.js';

/** If only `from` has the key, copies the file or the run's values that the key is a part of. */
export async function copyIfMissing(from: Storage, to: Store, key: string): Promise<void> {
  const folder = /^(files|runs)\/[^/]+\//.exec(key.slice(from.root.length))?.[0];
  // A folder that cannot be read holds nothing that is needed: the caller works without it.
  if (!folder || !(await from.store.has(key).catch(() => false)) || (await to.has(key))) return;
  const keys: string[] = [];
  for await (const entry of from.store.list(from.root + folder)) keys.push(entry.key);
  // A file exists once its info.json does, so that goes last.
  const isInfo = (each: string): number => Number(each.endsWith('/info.json'));
  for (const each of keys.sort((a, b) => isInfo(a) - isInfo(b))) {
    const bytes = (await to.has(each)) ? undefined : await from.store.get(each);
    if (bytes) await to.put(each, bytes);
  }
}
