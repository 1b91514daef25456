import { buffer } from 'node:stream/consumers';
import { folderStore } from './folder-store.js';
import { digestOf } from './hash.js';
import type { Store } from './store.js';

const LAYOUT = 'v1';

/**
 * One Temporal namespace's part of a store:
 *
 *     files/<file id>/data             the bytes
 *     files/<file id>/info.json        written last: the file exists once this does
 *     files/<file id>/runs/<run hash>  a run that was given the file, or wrote or read it
 *     runs/<run hash>/owner            the run's id
 *     runs/<run hash>/values/<sha256>  a large value
 */
export interface Storage {
  store: Store;
  namespace: string;
  /** What every key starts with. */
  root: string;
}

export function openStorage(location: string, namespace: string): Storage {
  const safeName = /^\w[\w.-]*$/.test(namespace) ? namespace : digestOf(namespace);
  return { store: folderStore(location), namespace, root: `${LAYOUT}/${safeName}/` };
}

export async function readBytes({ store }: Storage, key: string): Promise<Buffer | undefined> {
  const stream = await store.get(key);
  return stream && buffer(stream);
}

export async function putOnce({ store }: Storage, key: string, bytes: Uint8Array): Promise<void> {
  if (!(await store.has(key))) await store.put(key, bytes);
}
