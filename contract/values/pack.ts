import { OutlastError } from '../errors/outlast-error.js';
import { toBase64 } from '../../common/base64.js';
import { takeApart } from './classes.js';
import { isPlain, kindOf } from '../../common/value-kinds.js';
import { type Packed, put, type Types, withoutClasses } from './packed.js';
import { clip } from '../../common/text.js';

const MAX_DEPTH = 500;
const MAX_LOSSES = 5;
/** These may have enumerable fields, but none that says anything about their content. */
const NOT_DATA = /^(Promise|Response|Request|Blob|File|Headers|FormData|AbortSignal)$/;

type Path = (string | number)[];

/** A part of a value that is not data, and so was left out or emptied. */
export interface Loss {
  path: Path;
  /** Its class, or `function` or `symbol`. */
  kind: string;
}

/** A deep copy of a value as it was at one moment. It can be part of a larger value, at no further cost. */
export class Snapshot {
  constructor(
    readonly packed: Packed,
    /** The approximate size in bytes. */
    readonly size = 0,
    readonly losses: Loss[] = [],
    /** It is set if the value could not be copied, and is thrown when the snapshot is used. */
    readonly failure?: { error: unknown },
  ) {}

  /** Never throws. */
  static of(value: unknown): Snapshot {
    const packer = new Packer();
    try {
      return new Snapshot(packer.pack(value), packer.size, packer.losses);
    } catch (error) {
      return new Snapshot({}, 0, [], { error });
    }
  }

  /** For a run that workers of the first release may share: it must see the same value on all of them. */
  withoutClasses(): Snapshot {
    const { json, types } = this.packed;
    return types ? new Snapshot({ json, types: withoutClasses(types) }, this.size, this.losses) : this;
  }
}

/** Makes a deep copy. Functions are left out and class instances become plain objects, as in JSON. */
export function pack(value: unknown): Packed {
  return new Packer().pack(value);
}

class Packer {
  size = 0;
  readonly losses: Loss[] = [];
  private readonly path: Path = [];
  /** The objects that are being packed, outermost first, each with the length of the path to it. */
  private readonly open: [object, number][] = [];

  pack(value: unknown): Packed {
    this.size += typeof value === 'string' ? value.length + 8 : 8;
    switch (typeof value) {
      case 'string':
      case 'boolean':
        return { json: value };
      case 'number':
        return Number.isFinite(value) ? { json: value } : { json: null, types: `number:${value}` };
      case 'bigint':
        return { json: value.toString(), types: 'bigint' };
      case 'object':
        return value === null ? { json: null } : this.packNested(value);
      default:
        if (value !== undefined) this.lose(typeof value);
        return { types: 'undefined' };
    }
  }

  private packNested(value: object): Packed {
    if (value instanceof Snapshot) {
      if (value.failure) throw value.failure.error;
      for (const { kind, path } of value.losses) this.lose(kind, path);
      this.size += value.size;
      return value.packed;
    }
    if (this.open.length > MAX_DEPTH) throw this.tooDeep();
    this.open.push([value, this.path.length]);
    const packed = this.packObject(value);
    this.open.pop();
    return packed;
  }

  private packObject(value: object): Packed {
    const kind = kindOf(value);
    switch (kind) {
      case 'Array':
        return this.packList('plain', value as unknown[]);
      case 'Map':
      case 'Set':
        return this.packList(kind, [...(value as Iterable<unknown>)]);
      case 'Date':
        return { json: (value as Date).toJSON(), types: 'Date' };
      case 'Uint8Array':
        return { ...this.pack(toBase64(value as Uint8Array)), types: 'Uint8Array' };
      case 'String':
      case 'Number':
      case 'Boolean':
        return this.pack(value.valueOf());
    }
    const isInstance = !isPlain(value);
    const parts = isInstance ? takeApart(value, kind) : undefined;
    if (parts) {
      const { json, types } = this.pack(parts.data);
      return { json, types: ['plain', Array.isArray(types) ? types[1] : [], parts.note] };
    }
    if ('toJSON' in value && typeof value.toJSON === 'function') return this.pack(value.toJSON());
    const entries = Object.entries(value);
    if (isInstance && (entries.length === 0 || NOT_DATA.test(kind) || Symbol.asyncIterator in value)) {
      this.lose(kind === 'Object' ? value.constructor?.name || 'object' : kind);
      return { json: {} };
    }
    const json = {};
    const childTypes: [string, Types][] = [];
    for (const [key, child] of entries) {
      const packed = this.packEntry(key, child);
      if (packed.json !== undefined) put(json, key, packed.json);
      if (packed.types) childTypes.push([key, packed.types]);
    }
    return childTypes.length > 0 ? { json, types: ['plain', childTypes] } : { json };
  }

  private packList(kind: 'plain' | 'Map' | 'Set', items: unknown[]): Packed {
    const childTypes: [number, Types][] = [];
    const json = Array.from(items, (item, index) => {
      const packed = this.packEntry(index, item);
      if (packed.types) childTypes.push([index, packed.types]);
      return packed.json ?? null;
    });
    return kind !== 'plain' || childTypes.length > 0 ? { json, types: [kind, childTypes] } : { json };
  }

  private packEntry(key: string | number, child: unknown): Packed {
    this.path.push(key);
    const packed = this.pack(child);
    this.path.pop();
    return packed;
  }

  private lose(kind: string, below: Path = []): void {
    if (this.losses.length < MAX_LOSSES) this.losses.push({ kind, path: [...this.path, ...below] });
  }

  /** Circular references are looked for only here, so that other values do not pay for the check. */
  private tooDeep(): OutlastError {
    const options = { fix: 'Pass plain data: pick the fields that you need.', retry: false };
    const again = this.open.find(([value], index) => this.open.findIndex(([other]) => other === value) < index);
    if (!again) return new OutlastError('too_large', `A value is nested more than ${MAX_DEPTH} deep.`, options);
    const path = clip(this.path.slice(0, again[1]).join('.'), 200);
    return new OutlastError('invalid_value', `A value refers to itself at "${path}", so it cannot be stored.`, options);
  }
}
