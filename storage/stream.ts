/**
 * A run's output stream is a list of segments, numbered from 0 with no gaps. A segment is created only if its number is
 * free, and never changes, so all writers and readers agree on one order. Stored streams hold these types, so a field
 * may be added, but never renamed, removed or given another meaning.
 */
import { OutlastError } from '../contract/errors/outlast-error.js';
import { digestOf } from './hash.js';
import type { ValueStore } from './saved.js';
import { readBytes } from './storage.js';
import { bytesOfPayload, noteOwner, payloadOfBytes } from './values.js';

export const STREAM_FORMAT = 1;

/** How many segments are read or copied at once, where many are known to exist. */
export const SEGMENTS_AT_ONCE = 8;

export interface StreamRef {
  runId: string;
  /** Tells this stream from that of an earlier run with the same id. A resumed run has the failed run's. */
  identity: string;
}

export interface Segment {
  v: typeof STREAM_FORMAT;
  /** A random text, by which a writer whose response was lost recognizes its own segment. */
  nonce: string;
  /** When it was written, by its writer's clock. */
  atMs: number;
  /** The newest generation of the run that has written up to here. */
  generation: number;
  /** The size of all items up to and including this segment's. */
  totalBytes: number;
  parts: Part[];
}

export interface ReadSegment extends Segment {
  /** Its size as JSON. */
  bytes: number;
}

/** What one attempt adds for one call. With no items, it only shuts out the call's earlier attempts. */
export interface Part<Item = unknown> {
  call: string;
  step: string;
  /** A random text that names the attempt. */
  writer: string;
  /** When the attempt began. An attempt that began earlier may no longer write for this call. */
  sinceMs: number;
  /** Before `items` are added, all but this many of the call's items are withdrawn. */
  keep?: number;
  items: Item[];
}

/** Every generation of a run has the same stream. Their key bases differ only in a suffix that counts them. */
export function streamOf(runId: string, keyBase: string): StreamRef & { generation: number } {
  const [, base = keyBase, generation = 1] = /^(.*)#(\d+)$/.exec(keyBase) ?? [];
  return { runId, identity: digestOf('stream', base), generation: Number(generation) };
}

/** How often a stream is written and polled. S3 bills each request, and a folder does not. */
export function paceOf({ storage }: ValueStore): {
  isBilled: boolean;
  writeMs: number;
  pollMs: number;
  idleMs: number;
} {
  return /^s3:/i.test(storage.store.location)
    ? { isBilled: true, writeMs: 250, pollMs: 125, idleMs: 4000 }
    : { isBilled: false, writeMs: 40, pollMs: 20, idleMs: 250 };
}

function keyOf({ storage }: ValueStore, { runId, identity }: StreamRef, number: number): string {
  return `${storage.root}runs/${digestOf(runId)}/stream/${identity}.${number}`;
}

/** Returns `false` if the segment exists. The items are given as JSON texts. */
export async function createSegment(
  values: ValueStore,
  stream: StreamRef,
  number: number,
  { parts, ...header }: Segment & { parts: Part<string>[] },
): Promise<boolean> {
  const withList = (fields: object, name: string, texts: unknown[]): string =>
    `${JSON.stringify(fields).slice(0, -1)},"${name}":[${texts.join()}]}`;
  const texts = parts.map(({ items, ...part }) => withList(part, 'items', items));
  const plain = {
    metadata: { encoding: Buffer.from('json/plain') },
    data: Buffer.from(withList(header, 'parts', texts)),
  };
  const [encoded = {}] = await values.codec.encode([plain]);
  return values.storage.store.create(keyOf(values, stream, number), bytesOfPayload(encoded));
}

export async function readSegment(
  values: ValueStore,
  stream: StreamRef,
  number: number,
): Promise<ReadSegment | undefined> {
  const stored = await readBytes(values.storage, keyOf(values, stream, number));
  return stored && decodeSegment(values, stream, stored);
}

async function decodeSegment(values: ValueStore, stream: StreamRef, stored: Buffer): Promise<ReadSegment> {
  const [{ metadata, data } = {}] = await values.codec.decode([payloadOfBytes(stored)]);
  const encoding = Buffer.from(metadata?.encoding ?? []).toString();
  if (!data || encoding !== 'json/plain') {
    throw unreadable(
      stream,
      `is encoded as "${encoding}"`,
      'Give every client, server and worker the same payloadCodecs.',
    );
  }
  const segment = JSON.parse(new TextDecoder().decode(data)) as Segment;
  if (segment.v !== STREAM_FORMAT) throw unreadable(stream, 'was written by a later release', 'Upgrade Outlast here.');
  return { ...segment, bytes: data.length };
}

function unreadable({ runId }: StreamRef, why: string, fix: string): OutlastError {
  return new OutlastError('internal_error', `The stream of "${runId}" ${why}, and cannot be read here.`, { fix });
}

/**
 * Gives the run `runId` a copy of the stream, which then outlasts the run that wrote it. It is safe to repeat. `onSegment`
 * sees each segment, and can end the copying by throwing.
 */
export async function copyStream(
  values: ValueStore,
  from: StreamRef,
  runId: string,
  onSegment: (segment: Segment) => void,
): Promise<void> {
  const { storage } = values;
  if (!(await storage.store.has(keyOf(values, from, 0)))) return;
  await noteOwner(storage, runId);

  async function copy(stored: Buffer, number: number): Promise<void> {
    onSegment(await decodeSegment(values, from, stored));
    await storage.store.create(keyOf(values, { ...from, runId }, number), stored);
  }

  for (let first = 0, end = -1; end < 0; first += SEGMENTS_AT_ONCE) {
    const numbers = Array.from({ length: SEGMENTS_AT_ONCE }, (_, index) => first + index);
    const read = await Promise.all(numbers.map((number) => readBytes(storage, keyOf(values, from, number))));
    end = read.indexOf(undefined);
    const found = read.slice(0, end < 0 ? undefined : end) as Buffer[];
    await Promise.all(found.map((stored, index) => copy(stored, first + index)));
  }
}
