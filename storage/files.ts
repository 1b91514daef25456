import { createHash, randomBytes } from 'node:crypto';
import type { Readable } from 'node:stream';
import mime from 'mime/lite';
import type { FileSource } from '../contract/client.js';
import { OutlastError } from '../contract/errors/outlast-error.js';
import type { FileRef } from '../contract/file.js';
import { FILE_ID, lineageOf } from '../contract/ids.js';
import { clip, show } from '../common/text.js';
import { digestOf } from './hash.js';
import { readBytes, type Storage } from './storage.js';
import type { ByteRange } from './store.js';

export interface FileInfo extends FileRef {
  sha256: string;
  /** Who uploaded it, or started the run that wrote it. */
  caller?: string;
}

export interface NewFile {
  name: string;
  type?: string;
  caller?: string;
  signal?: AbortSignal;
}

const MEDIA_TYPE = /^[\w.+-]{1,100}\/[\w.+-]{1,100}(;[\x20-\x7e]{0,100})?$/;
const UNKNOWN_TYPE = 'application/octet-stream';
/** Far below the sweep's 24 hours, so that no difference between clocks matters. */
const MARKER_FRESH_MS = 3_600_000;

export function refOf({ id, name, type, size }: FileRef): FileRef {
  return { id, name, type, size };
}

export async function writeFile(storage: Storage, source: FileSource, file: NewFile): Promise<FileInfo> {
  // A stream can fail before it is read, as that of a missing file does. Reading it then throws, and the process lives.
  (source as Partial<Readable> | undefined)?.on?.('error', () => {});
  const name = checkedName(file.name);
  const given = file.type !== UNKNOWN_TYPE && MEDIA_TYPE.test(file.type ?? '') ? file.type : undefined;
  const id = `olf_${randomBytes(16).toString('hex')}`;
  const hash = createHash('sha256');
  let size = 0;

  async function* measured(): AsyncIterable<Uint8Array> {
    for await (const chunk of chunksOf(source)) {
      file.signal?.throwIfAborted();
      const bytes = typeof chunk === 'string' ? Buffer.from(chunk) : chunk;
      hash.update(bytes);
      size += bytes.length;
      yield bytes;
    }
  }

  await storage.store.put(keyOf(storage, id, 'data'), measured());
  const type = given ?? mime.getType(name) ?? UNKNOWN_TYPE;
  const info = { id, name, type, size, sha256: hash.digest('hex'), caller: file.caller };
  await storage.store.put(keyOf(storage, id, 'info.json'), Buffer.from(JSON.stringify(info)));
  return info;
}

export async function fileInfo(storage: Storage, id: string): Promise<FileInfo> {
  const read = (name: string): Promise<Buffer | undefined> => readBytes(storage, keyOf(storage, id, name));
  const bytes = (await read('info.json')) ?? (await read('aside.json'));
  if (!bytes) throw missing(id);
  return JSON.parse(bytes.toString()) as FileInfo;
}

export async function readFile(storage: Storage, id: string, range?: ByteRange): Promise<Readable> {
  const stream = await storage.store.get(keyOf(storage, id, 'data'), range);
  if (!stream) throw missing(id);
  return stream;
}

/** Deletes an upload whose start was rejected. */
export async function deleteFile(storage: Storage, id: string): Promise<void> {
  await storage.store.delete(keyOf(storage, id, 'info.json'));
  for await (const { key } of storage.store.list(keyOf(storage, id, ''))) await storage.store.delete(key);
}

/** Keeps the file for as long as the run is retained, and lets it be downloaded through the run and its ancestors. */
export async function attachFile(storage: Storage, id: string, runId: string): Promise<void> {
  const { store } = storage;
  const wereFresh = await Promise.all(
    lineageOf(runId).map(async (run) => {
      const marker = useKey(storage, id, run);
      // An old marker may be that of a forgotten run with the same id, which a sweep has already judged.
      const fresh = Date.now() - ((await store.modifiedMs(marker)) ?? 0) < MARKER_FRESH_MS;
      if (!fresh) await store.put(marker, Buffer.from(run));
      return fresh;
    }),
  );
  // This check comes last, and the sweep removes this key first, so at least one of the two sees the other.
  if (await store.has(keyOf(storage, id, 'info.json'))) return;
  // The run got the file just as a sweep set it aside. That sweep, or the next, will put it back.
  if (!wereFresh.includes(true) || !(await store.has(keyOf(storage, id, 'aside.json')))) throw missing(id);
}

/** Throws `file_not_found` unless the file is attached to this run. */
export async function runFileInfo(storage: Storage, id: string, runId: string): Promise<FileInfo> {
  if (await storage.store.has(useKey(storage, id, runId))) return fileInfo(storage, id);
  throw new OutlastError('file_not_found', `The run ${show(runId)} has no file ${show(id)}.`, {
    fix: "Use the id of a file in the run's input or result.",
  });
}

function useKey(storage: Storage, id: string, runId: string): string {
  return keyOf(storage, id, `runs/${digestOf(runId)}`);
}

function keyOf({ root }: Storage, id: string, part: string): string {
  if (typeof id !== 'string' || !FILE_ID.test(id)) throw missing(id);
  return `${root}files/${id}/${part}`;
}

function missing(id: string): OutlastError {
  return new OutlastError('file_not_found', `There is no file ${show(id)} in storage.`, {
    fix: 'Upload it again: an unused upload is deleted after 24 hours. Servers and workers must share one OUTLAST_STORAGE.',
    retry: false,
  });
}

/** A name is only ever a label, but whoever downloads the file may save it under that name. */
function checkedName(name: string): string {
  // eslint-disable-next-line no-control-regex
  if (typeof name === 'string' && !/^\.{0,2}$|[/\\\x00-\x1f\x7f]/.test(name)) return clip(name.toWellFormed(), 255);
  throw new OutlastError('invalid_request', `${show(name)} is not a file name.`, {
    fix: 'Give a name with no folders or control characters, such as "report.csv".',
    retry: false,
  });
}

function chunksOf(source: FileSource): Iterable<Uint8Array | string> | AsyncIterable<Uint8Array | string> {
  if (typeof source === 'string' || ArrayBuffer.isView(source)) return [source];
  return 'arrayBuffer' in source ? source.stream() : source;
}
