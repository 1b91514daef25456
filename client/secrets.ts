import { createHash, timingSafeEqual } from 'node:crypto';

/** Compares in constant time. It compares digests, which have one length, so not even the secret's length leaks. */
export function sameSecret(given: string, expected: string): boolean {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  return timingSafeEqual(digest(given), digest(expected));
}
