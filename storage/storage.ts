import { buffer } from 'node:stream/consumers';
import { OutlastError } from '../contract/errors/outlast-error.js';
import { folderStore } from './folder-store.js';
import { digestOf } from './hash.js';
import { type StoreRetry, tryOnce } from './outages.js';
import { s3Store } from './s3/s3-store.js';
import type { Store } from './store.js';

const LAYOUT = 'v1';

/**
 * One Temporal namespace's part of a store:
 *
 *     files/<file id>/data             the bytes
 *     files/<file id>/info.json        written last: the file exists once this does
 *     files/<file id>/aside.json       a copy of it, made by a sweep that set out to delete the file
 *     files/<file id>/runs/<run hash>  a run that was given the file, or wrote or read it
 *     runs/<run hash>/owner.<hour>     the run's id
 *     runs/<run hash>/values/<hash>    a large value, a resumed run's seed, or what a step has saved
 *     runs/<run hash>/stream/<id>.<n>  a segment of the run's output stream
 *     runs/<run hash>/logs/<name>      the lines that an attempt of a step logged
 *     code/<version>/code              a version of an app's workflow code
 *     code/<version>/in-use            empty: its time says when a worker was last deployed with that version
 *     code/<version>/runs/<run hash>   a run whose history names that version in a marker
 *     clusters/<namespace id>          a cluster whose workers have used this storage
 *     queues/<app hash>/<queue hash>   the name of a task queue that an app's steps have used
 *     sweep-position.json              how far an unfinished sweep has come
 *     last-sweep                       empty: its time says when a sweep was last at work
 */
export interface Storage {
  store: Store;
  namespace: string;
  /** What every key starts with. */
  root: string;
}

export function openStorage(location: string, namespace: string, withRetry: StoreRetry = tryOnce): Storage {
  const safeName = /^\w[\w.-]*$/.test(namespace) ? namespace : digestOf(namespace);
  return { store: openStore(location, withRetry), namespace, root: `${LAYOUT}/${safeName}/` };
}

function openStore(location: string, withRetry: StoreRetry): Store {
  // One letter is a Windows drive.
  const scheme = /^([a-z][a-z\d+.-]+):\//i.exec(location)?.[1]?.toLowerCase();
  if (scheme === undefined) return folderStore(location, withRetry);
  if (scheme === 's3') return s3Store(location, withRetry);
  throw new OutlastError('invalid_option', `The storage (OUTLAST_STORAGE) cannot be a ${scheme}:// URL.`, {
    fix: "Give a folder's path, or s3://bucket/prefix. For a server that is compatible with S3, set AWS_ENDPOINT_URL_S3 too.",
  });
}

/** Whether the key is that of a run's large value or stream, or ties a file to a run. */
export function isOfRun(key: string): boolean {
  return /^[^/]+\/[^/]+\/(files\/[^/]+\/)?runs\//.test(key);
}

export async function readBytes({ store }: Storage, key: string): Promise<Buffer | undefined> {
  const stream = await store.get(key);
  return stream && buffer(stream);
}

export async function putOnce({ store }: Storage, key: string, bytes: Uint8Array): Promise<void> {
  if (!(await store.has(key))) await store.put(key, bytes);
}
