/**
 * An idempotency key is its text, whichever way it was sent. The first release stored a key as the HTTP header spelled
 * it, so a key that is not plain ASCII may have been stored under one of two other spellings.
 */
import { escapeKey } from '../../contract/http/idempotency-key.js';

export interface Keyed {
  idempotencyKey?: string;
  /** The key as its header spelled it, if it came over HTTP. */
  sentKey?: string;
}

/**
 * The spellings to look for, or none if the key has only one. The one that was sent comes first, because each spelling
 * may have a run of its own.
 */
export function spellingsOf({ idempotencyKey: key, sentKey }: Keyed): string[] {
  if (!key) return [];
  const spellings = new Set([sentKey ?? key, key, Buffer.from(key).toString('latin1'), escapeKey(key)]);
  return spellings.size > 1 ? [...spellings] : [];
}
