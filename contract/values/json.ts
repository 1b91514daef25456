import { pack } from './pack.js';

type NumberArray =
  Int8Array | Uint8ClampedArray | Int16Array | Uint16Array | Int32Array | Uint32Array | Float32Array | Float64Array;

/**
 * The type of a value after it has passed through JSON. For example, a `Date` becomes a string and a `Set` an array.
 */
export type Jsonified<T> = unknown extends T
  ? T
  : T extends string | number | boolean | null | undefined | void
    ? T
    : T extends Date | bigint | Uint8Array | ArrayBuffer | DataView | RegExp
      ? string
      : T extends NumberArray
        ? number[]
        : T extends ReadonlyMap<infer Key, infer Value>
          ? [Jsonified<Key>, Jsonified<Value>][]
          : T extends ReadonlySet<infer Item>
            ? Jsonified<Item>[]
            : T extends { toJSON(): infer Json }
              ? Jsonified<Json>
              : { [Key in keyof T]: Jsonified<T[Key]> };

/**
 * A run's input, signals, progress and result all pass through this, so that they are the same in every client and over
 * HTTP.
 */
export function toJson<T>(value: T): Jsonified<T> {
  return pack(value).json as Jsonified<T>;
}
