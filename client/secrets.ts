import { createHash, timingSafeEqual } from 'node:crypto';

/** In constant time. Digests are of one length, so not even the secret's length shows. */
export function sameSecret(given: string, expected: string): boolean {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  return timingSafeEqual(digest(given), digest(expected));
}
