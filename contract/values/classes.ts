/** Built-in classes that are data, but that JSON has no form for. Each is taken apart into plain data, and rebuilt. */
import { errorFrom, OutlastError, type RunError } from '../errors/outlast-error.js';
import { fromBase64, toBase64 } from '../../common/base64.js';
import { restoreCause, restoreError, summarizeCause } from './causes.js';
import { compact } from '../../common/compact.js';
import { isError } from '../../common/value-kinds.js';
import type { ClassNote } from './packed.js';

const NUMBER_ARRAY = /^(Int|Uint|Float|BigInt|BigUint)\d+(Clamped)?Array$/;

/** Returns `undefined` for a value of any other class. */
export function takeApart(value: object, kind: string): { data: unknown; note: ClassNote } | undefined {
  const as = (data: unknown, name = kind): { data: unknown; note: ClassNote } => ({ data, note: { class: name } });
  switch (kind) {
    case 'ArrayBuffer':
    case 'SharedArrayBuffer':
      return as(toBase64(new Uint8Array(value as ArrayBuffer)), 'ArrayBuffer');
    case 'DataView': {
      const { buffer, byteOffset, byteLength } = value as DataView;
      return as(toBase64(new Uint8Array(buffer, byteOffset, byteLength)));
    }
    case 'RegExp':
    case 'URL':
    case 'URLSearchParams':
      return as(String(value));
  }
  if (ArrayBuffer.isView(value)) return as(Array.from(value as Int32Array));
  if (!isError(value)) return undefined;
  const [name, message] = [String(value.name), String(value.message)];
  const note = { class: value instanceof OutlastError ? 'OutlastError' : 'Error', name, message };
  const own: unknown = 'toJSON' in value && typeof value.toJSON === 'function' ? value.toJSON() : undefined;
  // The stack is left out, because the value may reach a caller.
  const hidden = compact({
    code: (value as { code?: unknown }).code,
    cause: summarizeCause(value.cause),
    errors: (value as AggregateError).errors,
  });
  return {
    data: typeof own === 'object' && own ? { ...own } : { ...hidden, ...(value as object), name, message },
    note,
  };
}

export function rebuild(data: unknown, { class: kind, name, message }: ClassNote): unknown {
  const text = data as string;
  switch (kind) {
    case 'ArrayBuffer':
      return fromBase64(text).buffer;
    case 'DataView':
      return new DataView(fromBase64(text).buffer);
    case 'RegExp':
      return new RegExp(text.slice(1, text.lastIndexOf('/')), text.slice(text.lastIndexOf('/') + 1));
    case 'URL':
      return new URL(text);
    case 'URLSearchParams':
      return new URLSearchParams(text);
    case 'OutlastError':
      return errorFrom(data as RunError);
    case 'Error': {
      const { cause, ...fields } = data as Record<string, unknown>;
      return restoreError({ ...fields, name, message }, restoreCause(cause));
    }
  }
  const NumberArray = NUMBER_ARRAY.test(kind) && (globalThis as unknown as Record<string, Int32ArrayConstructor>)[kind];
  return NumberArray ? NumberArray.from(data as number[]) : data;
}
