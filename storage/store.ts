import type { Readable } from 'node:stream';

/** Bytes to read, with `end` included, as in an HTTP range. */
export interface ByteRange {
  start?: number;
  end?: number;
}

/** Bytes under keys such as `a/b/c`. Outlast makes every key itself: none holds a user's text. */
export interface Store {
  /** All or nothing, and durable once it resolves. A source that fails leaves nothing behind. */
  put(key: string, source: Uint8Array | AsyncIterable<Uint8Array>): Promise<void>;
  get(key: string, range?: ByteRange): Promise<Readable | undefined>;
  has(key: string): Promise<boolean>;
  /** Every key under a prefix that ends in `/`, with those that share a longer prefix next to each other. */
  list(prefix: string): AsyncIterable<{ key: string; modifiedMs: number }>;
  /** A missing key is no error. */
  delete(key: string): Promise<void>;
  /** The folder or URL, for messages. */
  readonly location: string;
}
