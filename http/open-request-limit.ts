import { OutlastError } from '../contract/errors/outlast-error.js';

/** Returns a function that counts a stream or a wait as open, and which returns a function that ends the count. */
export function openRequestLimit(limit: number): () => () => void {
  const open = new Set<object>();
  return () => {
    if (open.size >= limit) {
      throw new OutlastError('unavailable', `This server already holds ${limit} streams and waits open, its limit.`, {
        fix: 'Try again, or poll without Prefer: wait.',
      });
    }
    const entry = {};
    open.add(entry);
    return () => void open.delete(entry);
  };
}
