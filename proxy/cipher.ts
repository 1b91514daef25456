import { createCipheriv, createDecipheriv, createHmac, hkdfSync, randomBytes } from 'node:crypto';
import { OutlastError } from '../contract/errors/outlast-error.js';

/** Text that can be decrypted only with the secret. It starts with the version of its format. */
export type Encrypted<Value> = string & { readonly '~value'?: Value };

export interface Cipher {
  seal<Value>(value: Value): Encrypted<Value>;
  open<Value>(sealed: Encrypted<Value>): Value;
  /**
   * The value's digest under the secret, and then under its fallback, if there is one. A digest is keyed, so that what is
   * stored cannot be used to guess passwords.
   */
  digests(value: unknown): string[];
}

const VERSION = 'v1.';
const CIPHER = 'aes-256-gcm';
const NONCE_BYTES = 12;
const TAG_BYTES = 16;

/**
 * The keys are derived for one upstream, so credentials that were meant for it cannot be decrypted for another. The
 * fallback opens what it sealed, but seals nothing.
 */
export function createCipher(secret: string, upstream: URL, fallback?: string): Cipher {
  const keyFor = (use: string, from: string): Buffer =>
    Buffer.from(hkdfSync('sha256', from, upstream.href, `outlast proxy ${use}`, 32));
  const keysFor = (use: string): Buffer[] => [secret, fallback].flatMap((each) => (each ? [keyFor(use, each)] : []));
  const [sealKey, openKeys, digestKeys] = [keyFor('seal', secret), keysFor('seal'), keysFor('digest')];
  return {
    digests: (value) =>
      digestKeys.map((key) => createHmac('sha256', key).update(JSON.stringify(value)).digest('hex').slice(0, 32)),
    seal(value) {
      const nonce = randomBytes(NONCE_BYTES);
      const cipher = createCipheriv(CIPHER, sealKey, nonce);
      const parts = [nonce, cipher.update(JSON.stringify(value)), cipher.final(), cipher.getAuthTag()];
      return VERSION + Buffer.concat(parts).toString('base64url');
    },
    open(sealed) {
      for (const key of openKeys) {
        const text = decrypted(key, sealed);
        if (text !== undefined) return JSON.parse(text);
      }
      throw new OutlastError('wrong_secret', 'The stored headers cannot be decrypted.', {
        fix: 'Give every proxy of this upstream the same OUTLAST_SECRET. After a change, keep the old one in OUTLAST_SECRET_FALLBACK.',
        retry: false,
      });
    },
  };
}

/** Returns `undefined` if another key sealed the text, or it was altered. */
function decrypted(key: Buffer, sealed: string): string | undefined {
  try {
    const bytes = Buffer.from(sealed.slice(VERSION.length), 'base64url');
    const decipher = createDecipheriv(CIPHER, key, bytes.subarray(0, NONCE_BYTES), { authTagLength: TAG_BYTES });
    decipher.setAuthTag(bytes.subarray(-TAG_BYTES));
    return Buffer.concat([decipher.update(bytes.subarray(NONCE_BYTES, -TAG_BYTES)), decipher.final()]).toString();
  } catch {
    return undefined;
  }
}
