import { createHash, timingSafeEqual } from 'node:crypto';
import { OutlastError } from '../contract/errors/outlast-error.js';

/** Compares in constant time. It compares digests, which have one length, so not even the secret's length leaks. */
export function sameSecret(given: string, expected: string): boolean {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  return timingSafeEqual(digest(given), digest(expected));
}

type SecretVariable = 'OUTLAST_API_KEY' | 'OUTLAST_SECRET' | 'OUTLAST_WEBHOOK_SECRET';

/**
 * Returns the fallback of a secret whose value is `current`. The variable `<name>_FALLBACK` counts only if `current` is the
 * value of `<name>`, so that a handler with a key of its own never accepts another service's old key.
 */
export function fallbackOf(name: SecretVariable, current: string | undefined, given?: string): string | undefined {
  const [own, ownFallback] = [name, `${name}_FALLBACK`].map((each) => process.env[each]?.trim() || undefined);
  const fallback = given || (current?.trim() === own ? ownFallback : undefined);
  if (fallback !== undefined && typeof fallback !== 'string') {
    throw new OutlastError('invalid_option', `The fallback of ${name} is not text.`, { fix: 'Give one value.' });
  }
  if (fallback !== undefined && current === undefined) {
    throw new OutlastError('invalid_option', `${name} is not set, but its fallback (${name}_FALLBACK) is.`, {
      fix: `Set ${name}. A fallback is only a second value, for the time of a rotation.`,
    });
  }
  return fallback === current ? undefined : fallback;
}
