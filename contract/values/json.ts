import { OutlastError } from '../errors.js';

/** What a value reads as once it has passed through JSON. */
export type Jsonified<T> = unknown extends T
  ? T
  : T extends string | number | boolean | null | undefined | void
    ? T
    : T extends Date | bigint | Uint8Array
      ? string
      : T extends ReadonlyMap<infer Key, infer Value>
        ? [Jsonified<Key>, Jsonified<Value>][]
        : T extends ReadonlySet<infer Item>
          ? Jsonified<Item>[]
          : T extends { toJSON(): infer Json }
            ? Jsonified<Json>
            : { [Key in keyof T]: Jsonified<T[Key]> };

type Leaf = 'undefined' | 'bigint' | 'Date' | 'Uint8Array';
/** What JSON lost: a leaf's type, or a container's and that of each member that lost something. */
export type Types = Leaf | `number:${string}` | ['plain' | 'Map' | 'Set', [string | number, Types][]];

/** A value as plain JSON that anyone can read, and beside it what is needed to get the value back. */
export interface Packed {
  json?: unknown;
  types?: Types;
}

const MAX_DEPTH = 500;

/** Makes a deep copy. Functions are left out and class instances become plain objects, as in JSON. */
export function pack(value: unknown, depth = 0): Packed {
  switch (typeof value) {
    case 'string':
    case 'boolean':
      return { json: value };
    case 'number':
      return Number.isFinite(value) ? { json: value } : { json: null, types: `number:${value}` };
    case 'bigint':
      return { json: value.toString(), types: 'bigint' };
    case 'object':
      return value === null ? { json: null } : packObject(value, depth);
    default:
      return { types: 'undefined' };
  }
}

function packObject(value: object, depth: number): Packed {
  if (depth > MAX_DEPTH) {
    throw new OutlastError('too_large', `A value refers to itself, or is nested more than ${MAX_DEPTH} deep.`, {
      fix: 'Pass plain data: pick the fields that you need.',
      retry: false,
    });
  }
  // By tag, since instanceof fails for a value from another realm, such as the sandbox.
  switch (Object.prototype.toString.call(value).slice(8, -1)) {
    case 'Array':
      return packList('plain', value as unknown[], depth);
    case 'Map':
      return packList('Map', [...(value as Map<unknown, unknown>)], depth);
    case 'Set':
      return packList('Set', [...(value as Set<unknown>)], depth);
    case 'Date':
      return { json: (value as Date).toJSON(), types: 'Date' };
    case 'Uint8Array':
      return { json: toBase64(value as Uint8Array), types: 'Uint8Array' };
  }
  if ('toJSON' in value && typeof value.toJSON === 'function') return pack(value.toJSON(), depth + 1);
  const json = {};
  const members: [string, Types][] = [];
  for (const [key, member] of Object.entries(value)) {
    const packed = pack(member, depth + 1);
    if (packed.json !== undefined) put(json, key, packed.json);
    if (packed.types) members.push([key, packed.types]);
  }
  return members.length > 0 ? { json, types: ['plain', members] } : { json };
}

function packList(kind: 'plain' | 'Map' | 'Set', items: unknown[], depth: number): Packed {
  const members: [number, Types][] = [];
  const json = Array.from(items, (item, index) => {
    const packed = pack(item, depth + 1);
    if (packed.types) members.push([index, packed.types]);
    return packed.json ?? null;
  });
  return kind !== 'plain' || members.length > 0 ? { json, types: [kind, members] } : { json };
}

/** Takes over `json`, and changes it in place. */
export function unpack({ json, types }: Packed): unknown {
  if (types === undefined) return json;
  if (types === 'undefined') return undefined;
  if (types === 'bigint') return BigInt(json as string);
  if (types === 'Date') return new Date((json as string | null) ?? NaN);
  if (types === 'Uint8Array') return fromBase64(json as string);
  if (typeof types === 'string') return Number(types.slice('number:'.length));
  const [kind, members] = types;
  const container = json as Record<string | number, unknown>;
  for (const [key, member] of members) put(container, key, unpack({ json: container[key], types: member }));
  if (kind === 'Map') return new Map(json as [unknown, unknown][]);
  return kind === 'Set' ? new Set(json as unknown[]) : json;
}

/** A run's input, signals, progress and result all pass through this, so that they are the same through every door. */
export function toJson<T>(value: T): Jsonified<T> {
  return pack(value).json as Jsonified<T>;
}

/** Neither the sandbox nor a browser has `Buffer`. */
function toBase64(bytes: Uint8Array): string {
  let binary = '';
  for (let at = 0; at < bytes.length; at += 8192)
    binary += Reflect.apply(String.fromCharCode, null, bytes.subarray(at, at + 8192));
  return btoa(binary);
}

function fromBase64(text: string): Uint8Array {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let at = 0; at < bytes.length; at++) bytes[at] = binary.charCodeAt(at);
  return bytes;
}

function put(object: object, key: string | number, value: unknown): void {
  if (key !== '__proto__') (object as Record<string | number, unknown>)[key] = value;
  else Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true });
}
