import type { Payload, PayloadCodec, SerializationContext } from '@temporalio/common';
import { OutlastError } from '../contract/errors.js';
import { MAX_INLINE_BYTES } from '../contract/limits.js';
import { OFFLOAD, sizeOf } from '../contract/temporal/payload-converter.js';
import { digestOf, sha256 } from './hash.js';
import { putOnce, readBytes, type Storage } from './storage.js';

/** The encoding of a payload that stands for one in storage. A value is never taken for one by its JSON shape. */
const STORED = 'json/outlast-stored-1';
const OWNER_FRESH_MS = 10_000;
const VALUE_KEY = /^runs\/[0-9a-f]{32}\/values\/[0-9a-f]{64}$/;

/** Keeps a payload for as long as the run is retained, and gives its key. */
export async function storePayload(storage: Storage, runId: string, payload: Payload): Promise<string> {
  const entries = Object.entries(payload.metadata ?? {});
  const metadata = Object.fromEntries(entries.map(([name, bytes]) => [name, Buffer.from(bytes).toString('base64')]));
  const bytes = Buffer.concat([Buffer.from(`${JSON.stringify(metadata)}\n`), payload.data ?? new Uint8Array()]);
  const folder = `runs/${digestOf(runId)}`;
  const key = `${folder}/values/${sha256(bytes)}`;
  await noteOwner(storage, `${storage.root}${folder}/owner`, runId);
  await putOnce(storage, storage.root + key, bytes);
  return key;
}

const notedOwners = new Map<string, Promise<void>>();

/** Written again now and then, not only once: its age tells the sweep that a start with this id may be on its way. */
function noteOwner({ store }: Storage, key: string, runId: string): Promise<void> {
  const name = `${store.location} ${key}`;
  let noting = notedOwners.get(name);
  if (!noting) {
    notedOwners.set(name, (noting = store.put(key, Buffer.from(runId))));
    const forget = (): boolean => notedOwners.delete(name);
    noting.then(() => setTimeout(forget, OWNER_FRESH_MS).unref(), forget);
  }
  return noting;
}

export async function loadPayload(storage: Storage, key: string): Promise<Payload> {
  const bytes = VALUE_KEY.test(key) ? await readBytes(storage, storage.root + key) : undefined;
  if (!bytes) {
    throw new OutlastError('storage_missing', `A large value of the run is not in ${storage.store.location}.`, {
      fix: 'Give every client, server and worker the same OUTLAST_STORAGE.',
    });
  }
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
    const { [OFFLOAD]: marked, ...metadata } = payload.metadata ?? {};
    let encoded: Payload = { ...payload, metadata };
    for (const codec of inner) [encoded = {}] = await codec.encode([encoded], context);
    const runId = context && context.type !== 'nexus' ? context.workflowId : undefined;
    if (runId === undefined || (!marked && sizeOf(payload) <= MAX_INLINE_BYTES)) return encoded;
    const pointer = { key: await storePayload(storage, runId, encoded), bytes: sizeOf(payload) };
    return { metadata: { encoding: Buffer.from(STORED) }, data: Buffer.from(JSON.stringify(pointer)) };
  }

  async function decode(payload: Payload, context?: SerializationContext): Promise<Payload> {
    const pointer = pointerIn(payload);
    let decoded = pointer ? await loadPayload(storage, pointer.key) : payload;
    for (const codec of inner.toReversed()) [decoded = {}] = await codec.decode([decoded], context);
    return decoded;
  }

  return {
    encode: (payloads, context) => Promise.all(payloads.map((payload) => encode(payload, context))),
    decode: (payloads, context) => Promise.all(payloads.map((payload) => decode(payload, context))),
  };
}

/** Where a payload's value is in storage and how large it is, if the payload only stands for it. */
export function pointerIn({ metadata, data }: Payload): { key: string; bytes: number } | undefined {
  if (!data || !metadata?.encoding || Buffer.from(metadata.encoding).toString() !== STORED) return undefined;
  return JSON.parse(Buffer.from(data).toString()) as { key: string; bytes: number };
}
