import { fromBase64 } from '../../common/base64.js';
import { rebuild } from './classes.js';
import { type Packed, put } from './packed.js';

/** Restores a packed value. It modifies `json` in place. */
export function unpack({ json, types }: Packed): unknown {
  if (types === undefined) return json;
  if (types === 'undefined') return undefined;
  if (types === 'bigint') return BigInt(json as string);
  if (types === 'Date') return new Date((json as string | null) ?? NaN);
  if (types === 'Uint8Array') return fromBase64(json as string);
  if (typeof types === 'string') return Number(types.slice('number:'.length));
  const [kind, childTypes, note] = types;
  const container = json as Record<string | number, unknown>;
  for (const [key, child] of childTypes) put(container, key, unpack({ json: container[key], types: child }));
  if (kind === 'Map') return new Map(json as [unknown, unknown][]);
  if (kind === 'Set') return new Set(json as unknown[]);
  return note ? rebuild(json, note) : json;
}
