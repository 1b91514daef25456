import { errorClassNamed, kindOf } from '../../common/value-kinds.js';
import { defineField } from '../../contract/values/packed.js';

type Copies = Map<object, unknown>;
type ViewClass = new (buffer: ArrayBuffer, byteOffset: number, length: number) => object;

const BOXES = ['Boolean', 'Number', 'String', 'BigInt'];
const NOT_DATA = /^(Promise|Weak(Map|Set)|Symbol|(Async)?Generator|.* Iterator)$/;

/**
 * The sandbox's `structuredClone`, which the bundle installs before it loads the app. Node's own would return objects of
 * another realm, for which `instanceof Date` and the like are false.
 */
export function structuredClone(value: unknown): unknown {
  return clone(value, new Map());
}

function clone(value: unknown, copies: Copies): unknown {
  if (typeof value === 'function' || typeof value === 'symbol') throw cannotClone(`A ${typeof value}`);
  if (typeof value !== 'object' || value === null) return value;
  if (copies.has(value)) return copies.get(value);

  const kind = kindOf(value);
  const copy = withoutContents(value, kind, copies);
  // The copy is registered before its contents are copied, because they may refer back to it.
  copies.set(value, copy ?? (Array.isArray(value) ? new Array(value.length) : {}));
  if (copy instanceof Map) {
    for (const [key, each] of value as typeof copy) copy.set(clone(key, copies), clone(each, copies));
  } else if (copy instanceof Set) {
    for (const each of value as typeof copy) copy.add(clone(each, copies));
  } else if (copy instanceof Error) {
    if (Object.hasOwn(value, 'cause')) defineField(copy, 'cause', clone((value as Error).cause, copies), false);
  } else if (!copy) {
    for (const [key, each] of Object.entries(value)) defineField(copies.get(value), key, clone(each, copies), true);
  }
  return copies.get(value);
}

/** A new object of the same built-in class, or `undefined` for an array or an ordinary object. */
function withoutContents(value: object, kind: string, copies: Copies): object | undefined {
  if (ArrayBuffer.isView(value)) {
    const View = (globalThis as unknown as Record<string, ViewClass>)[kind] as ViewClass;
    const { buffer, byteOffset, byteLength, length = byteLength } = value as Uint8Array;
    return new View(clone(buffer, copies) as ArrayBuffer, byteOffset, length);
  }
  if (kind === 'ArrayBuffer') return new Uint8Array(new Uint8Array(value as ArrayBuffer)).buffer;
  if (kind === 'SharedArrayBuffer') return value;
  if (kind === 'Date') return new Date((value as Date).getTime());
  if (kind === 'RegExp') return new RegExp((value as RegExp).source, (value as RegExp).flags);
  if (kind === 'Map') return new Map();
  if (kind === 'Set') return new Set();
  if (kind === 'Error') {
    const { name, message, stack } = value as Error;
    return Object.assign(new (errorClassNamed(name))(message), { stack });
  }
  if (BOXES.includes(kind)) return Object(value.valueOf()) as object;
  if (NOT_DATA.test(kind)) throw cannotClone(`A ${kind}`);
  return undefined;
}

function cannotClone(what: string): Error {
  return Object.assign(new Error(`${what} could not be cloned.`), { name: 'DataCloneError' });
}
