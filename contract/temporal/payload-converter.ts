import {
  defaultPayloadConverter,
  type Payload,
  type PayloadConverter,
  RawValue,
  type SerializationContext,
} from '@temporalio/common';
import { messageOf } from '../../common/text.js';
import { OutlastError } from '../errors/outlast-error.js';
import { MAX_VALUE_BYTES, MIB } from '../limits.js';
import { pack } from '../values/pack.js';
import type { Types } from '../values/packed.js';
import { unpack } from '../values/unpack.js';
import { externalNthIn, Unreadable } from './external.js';

const TYPES = 'outlast-types';
/** In a payload's metadata, asks the codec to move it to storage. The mark never reaches Temporal. */
export const OFFLOAD = 'outlast-offload';

/** Together with `OFFLOAD`, asks the codec not to load the payload, because the step that receives it will. */
export const DEFERRED = 'outlast-deferred';
/**
 * The encoding of a payload that points to one in storage. A user's value is never mistaken for a pointer by its shape.
 */
export const STORED = 'json/outlast-stored-1';
/** The encoding of a payload that holds nothing. The first release cannot decode it, and so fails the workflow task. */
export const NOT_FOR_FIRST_RELEASE = 'binary/outlast-revision-2';

const encoder = new TextEncoder();
const decoder = new TextDecoder();

export function sizeOf(payload: Payload): number {
  return (payload.data?.length ?? 0) + (payload.metadata?.[TYPES]?.length ?? 0);
}

/** `what` names the value in a `too_large` error. `spareBytes` is room for whatever else is sent along with it. */
export function toPayload(value: unknown, what = 'A value', spareBytes = 0): Payload {
  if (value instanceof RawValue) return value.payload;
  const { json, types } = pack(value);
  if (json === undefined) return defaultPayloadConverter.toPayload(undefined);
  const payload = {
    metadata: {
      encoding: encoder.encode('json/plain'),
      ...(types && { [TYPES]: encoder.encode(JSON.stringify(types)) }),
    },
    data: encoder.encode(JSON.stringify(json)),
  };
  if (sizeOf(payload) <= MAX_VALUE_BYTES + spareBytes) return payload;
  throw new OutlastError(
    'too_large',
    `${what} is ${sizeOf(payload)} bytes as JSON; the limit is ${MAX_VALUE_BYTES / MIB} MiB.`,
    {
      fix: 'Put large data in a file, with ctx.files.write or an upload, and pass the file.',
      retry: false,
    },
  );
}

function fromPayload<T>(payload: Payload, context?: SerializationContext): T {
  try {
    return valueIn(payload);
  } catch (error) {
    if (context?.type !== 'activity' || externalNthIn(context.activityId) === undefined) throw error;
    return new Unreadable(messageOf(error)) as T;
  }
}

function valueIn<T>(payload: Payload): T {
  const { encoding, [TYPES]: types } = payload.metadata ?? {};
  if (encoding && decoder.decode(encoding) === STORED) return RawValue.fromPayload(payload) as T;
  if (encoding && decoder.decode(encoding) === NOT_FOR_FIRST_RELEASE) return undefined as T;
  if (!payload.data || !encoding || decoder.decode(encoding) !== 'json/plain') {
    return defaultPayloadConverter.fromPayload(payload);
  }
  const json: unknown = JSON.parse(decoder.decode(payload.data));
  return unpack({ json, types: types && (JSON.parse(decoder.decode(types)) as Types) }) as T;
}

/** Every value is `json/plain`, so the Temporal UI and other SDKs read it. What JSON loses goes in the metadata. */
export const payloadConverter: PayloadConverter = { toPayload: (value) => toPayload(value), fromPayload };

/**
 * Converts a value now, where a `too_large` can still be handled, and marks it for storage if it is over
 * `inlineBytes`. `what` names it in that error.
 */
export function budgeted(value: unknown, inlineBytes: number, what?: string, deferred = false): RawValue {
  const payload = toPayload(value, what);
  if (sizeOf(payload) <= inlineBytes) return RawValue.fromPayload(payload);
  const marks = { [OFFLOAD]: new Uint8Array(), ...(deferred && { [DEFERRED]: encoder.encode('1') }) };
  return RawValue.fromPayload({ ...payload, metadata: { ...payload.metadata, ...marks } });
}
