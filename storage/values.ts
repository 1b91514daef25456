import type { Payload, PayloadCodec, SerializationContext } from '@temporalio/common';
import { hasCode, OutlastError } from '../contract/errors/outlast-error.js';
import { MAX_INLINE_BYTES } from '../contract/limits.js';
import { DEFERRED, OFFLOAD, sizeOf, STORED } from '../contract/temporal/payload-converter.js';
import { TASK_FAILURE } from '../contract/temporal/task-failures.js';
import { digestOf, sha256 } from './hash.js';
import { putOnce, readBytes, type Storage } from './storage.js';

const HOUR_MS = 3_600_000;
const OWNER_NOTED_MS = 10_000;
/** The id of a run that a schedule started. */
const TICK = /-\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ$/;
const VALUE_KEY = /^runs\/[0-9a-f]{32}\/values\/[0-9a-f]{64}$/;

interface Pointer {
  key: string;
  bytes: number;
  /** Whether a schedule started the run that owns the value. */
  tick?: true;
}

/** The key of a value that is found by its name, and may be replaced. No two executions may use the same name. */
export function namedKey(runId: string, name: string): string {
  return `runs/${digestOf(runId)}/values/${sha256(name)}`;
}

/** Stores a payload for as long as the run is retained, and returns its key. */
export async function storePayload(storage: Storage, runId: string, payload: Payload, name?: string): Promise<string> {
  const bytes = bytesOfPayload(payload);
  // With the hour in each key, what is found here already is never something that a sweep is about to delete.
  const hour = currentHour();
  const key = namedKey(runId, name ?? `${hour} ${sha256(bytes)}`);
  await noteOwner(storage, runId, hour);
  await (name === undefined
    ? putOnce(storage, storage.root + key, bytes)
    : storage.store.put(storage.root + key, bytes));
  return key;
}

export function bytesOfPayload(payload: Payload): Buffer {
  const entries = Object.entries(payload.metadata ?? {});
  const metadata = Object.fromEntries(entries.map(([name, bytes]) => [name, Buffer.from(bytes).toString('base64')]));
  return Buffer.concat([Buffer.from(`${JSON.stringify(metadata)}\n`), payload.data ?? new Uint8Array()]);
}

function currentHour(): number {
  return Math.floor(Date.now() / HOUR_MS);
}

const notedOwners = new Map<string, Promise<void>>();

/** Tells the sweep whose folder this is. The many values of a busy run share one write. */
export function noteOwner({ store, root }: Storage, runId: string, hour = currentHour()): Promise<void> {
  const key = `${root}runs/${digestOf(runId)}/owner.${hour}`;
  const name = `${store.location} ${key}`;
  let noting = notedOwners.get(name);
  if (!noting) {
    notedOwners.set(name, (noting = store.put(key, Buffer.from(runId))));
    const forget = (): boolean => notedOwners.delete(name);
    noting.then(() => setTimeout(forget, OWNER_NOTED_MS).unref(), forget);
  }
  return noting;
}

export async function loadPayload(storage: Storage, key: string): Promise<Payload> {
  const bytes = VALUE_KEY.test(key) ? await readBytes(storage, storage.root + key) : undefined;
  if (!bytes) {
    throw new OutlastError('storage_missing', `${TASK_FAILURE.valueMissing} ${storage.store.location}.`, {
      fix: 'Give every client, server and worker the same OUTLAST_STORAGE.',
    });
  }
  return payloadOfBytes(bytes);
}

export function payloadOfBytes(bytes: Buffer): Payload {
  const cut = bytes.indexOf('\n');
  const entries = Object.entries(JSON.parse(bytes.toString('utf8', 0, cut)) as Record<string, string>);
  const metadata = Object.fromEntries(entries.map(([name, text]) => [name, Buffer.from(text, 'base64')]));
  return { metadata, data: bytes.subarray(cut + 1) };
}

/**
 * Moves large payloads to storage and back. It wraps the user's own codecs, so that storage holds only what they have
 * encrypted, and so that they never see the mark that asks for the move.
 */
export function largeValueCodec(storage: Storage, inner: PayloadCodec[] = []): PayloadCodec {
  async function encode(payload: Payload, context?: SerializationContext): Promise<Payload> {
    if (pointerIn(payload)) return payload;
    const { [OFFLOAD]: marked, [DEFERRED]: deferred, ...metadata } = payload.metadata ?? {};
    let encoded: Payload = { ...payload, metadata };
    for (const codec of inner) [encoded = {}] = await codec.encode([encoded], context);
    const runId = context && context.type !== 'nexus' ? context.workflowId : undefined;
    if (runId === undefined || (!marked && sizeOf(payload) <= MAX_INLINE_BYTES)) return encoded;
    const key = await storePayload(storage, runId, encoded);
    const pointer: Pointer = { key, bytes: sizeOf(payload), tick: TICK.test(runId) || undefined };
    return {
      metadata: { encoding: Buffer.from(STORED), ...(deferred && { [DEFERRED]: deferred }) },
      data: Buffer.from(JSON.stringify(pointer)),
    };
  }

  async function decode(payload: Payload, context?: SerializationContext): Promise<Payload> {
    const pointer = pointerIn(payload);
    if (pointer && payload.metadata?.[DEFERRED]) return payload;
    let decoded = payload;
    try {
      if (pointer) decoded = await loadPayload(storage, pointer.key);
    } catch (error) {
      if (!hasCode(error, 'storage_missing') || !isLastResult(pointer, context)) throw error;
      return { metadata: { encoding: Buffer.from('binary/null') } };
    }
    for (const codec of inner.toReversed()) [decoded = {}] = await codec.decode([decoded], context);
    return decoded;
  }

  return {
    encode: (payloads, context) => Promise.all(payloads.map((payload) => encode(payload, context))),
    decode: (payloads, context) => Promise.all(payloads.map((payload) => decode(payload, context))),
  };
}

/** Temporal hands each run of a schedule the last one's result, even once that run is forgotten and its values swept. */
function isLastResult(pointer?: Pointer, context?: SerializationContext): boolean {
  if (!pointer?.tick || context?.type !== 'workflow' || !TICK.test(context.workflowId)) return false;
  return !pointer.key.startsWith(`runs/${digestOf(context.workflowId)}/`);
}

/** Returns the location and size of the stored value, if the payload is only a pointer to it. */
export function pointerIn({ metadata, data }: Payload): Pointer | undefined {
  if (!data || !metadata?.encoding || Buffer.from(metadata.encoding).toString() !== STORED) return undefined;
  return JSON.parse(Buffer.from(data).toString()) as Pointer;
}

export function undeferred({ data }: Payload): Payload {
  return { metadata: { encoding: Buffer.from(STORED) }, data };
}
