/** Values that a run keeps in storage outside its history. They pass through the payload codecs, as any other does. */
import type { PayloadCodec } from '@temporalio/common';
import { payloadConverter } from '../contract/temporal/payload-converter.js';
import type { Storage } from './storage.js';
import { loadPayload, storePayload } from './values.js';

export interface ValueStore {
  storage: Storage;
  codec: PayloadCodec;
}

/** Stores a value for as long as the run is retained, and returns its key. With a `name`, the key is `namedKey`'s. */
export async function storeValue(store: ValueStore, runId: string, value: unknown, name?: string): Promise<string> {
  const [encoded = {}] = await store.codec.encode([payloadConverter.toPayload(value)]);
  return storePayload(store.storage, runId, encoded, name);
}

export async function loadValue<Value>({ storage, codec }: ValueStore, key: string): Promise<Value> {
  const [payload = {}] = await codec.decode([await loadPayload(storage, key)]);
  return payloadConverter.fromPayload(payload);
}

/** The name under which a step that waits for its next attempt keeps its `SavedRef`. */
export function waitingStepName(executionId: string, activityId: string): string {
  return `saved ${executionId} ${activityId}`;
}
