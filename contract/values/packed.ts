/** The stored form of a value. Histories hold it, so it may grow, but only in ways that older workers can read. */

type Leaf = 'undefined' | 'bigint' | 'Date' | 'Uint8Array';

/** The built-in class that a value is rebuilt as. A worker that does not know these sees the plain data. */
export interface ClassNote {
  class: string;
  /** An error's name and message, which its own `toJSON` may leave out. */
  name?: string;
  message?: string;
}

/** The types that JSON loses: that of a leaf, or that of a container and of each element that lost something. */
export type Types = Leaf | `number:${string}` | ['plain' | 'Map' | 'Set', [string | number, Types][], ClassNote?];

/** A value as plain JSON that any tool can read, together with the types that are needed to restore it. */
export interface Packed {
  json?: unknown;
  types?: Types;
}

/** The same types as a worker of the first release reads them. */
export function withoutClasses(types: Types): Types {
  if (typeof types === 'string') return types;
  return [types[0], types[1].map(([key, child]) => [key, withoutClasses(child)])];
}

/** An assignment would take the key `__proto__` for the prototype. */
export function put(object: object, key: string | number, value: unknown): void {
  if (key !== '__proto__') (object as Record<string | number, unknown>)[key] = value;
  else defineField(object, key, value, true);
}

/** Unlike an assignment, it also works for `__proto__`, and in the sandbox for a key that a frozen prototype has. */
export function defineField(target: unknown, key: string, value: unknown, enumerable: boolean): void {
  Object.defineProperty(target, key, { value, enumerable, writable: true, configurable: true });
}
