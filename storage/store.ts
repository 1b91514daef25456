import type { Readable } from 'node:stream';

/** Bytes to read, with `end` included, as in an HTTP range. */
export interface ByteRange {
  start?: number;
  end?: number;
}

export interface Entry {
  key: string;
  modifiedMs: number;
  /** A listing of the same prefix that is given this goes on from here, or from a little earlier. */
  cursor?: string;
}

/**
 * Bytes under keys such as `a/b/c`. Outlast makes every key itself: none holds a user's text. A store that is down
 * throws `unavailable`, and never reports a key as missing instead.
 */
export interface Store {
  /** All or nothing, and durable once it resolves. A source that fails leaves nothing behind. */
  put(key: string, source: Uint8Array | AsyncIterable<Uint8Array>): Promise<void>;
  /**
   * As `put`, unless the key exists: then it changes nothing, and returns `false`. It may also return `false` after its
   * own write, if the response to that was lost.
   */
  create(key: string, bytes: Uint8Array): Promise<boolean>;
  get(key: string, range?: ByteRange): Promise<Readable | undefined>;
  has(key: string): Promise<boolean>;
  /** When the key was last written, if it exists. */
  modifiedMs(key: string): Promise<number | undefined>;
  /** Every key under a prefix that ends in `/`, in any order. A listing that cannot be completed throws. */
  list(prefix: string, cursor?: string): AsyncIterable<Entry>;
  /** A missing key is no error. */
  delete(key: string): Promise<void>;
  /** Frees what killed uploads left before this time, in a store whose `list` does not show it. */
  dropUnfinished?(prefix: string, beforeMs: number): Promise<void>;
  /** The folder or URL, for messages. */
  readonly location: string;
}
