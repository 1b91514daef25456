import { createCipheriv, createDecipheriv, createHmac, hkdfSync, randomBytes } from 'node:crypto';
import { OutlastError } from '../contract/errors/outlast-error.js';

/** Text that can be decrypted only with the secret. It starts with the version of its format. */
export type Encrypted<Value> = string & { readonly '~value'?: Value };

export interface Cipher {
  seal<Value>(value: Value): Encrypted<Value>;
  open<Value>(sealed: Encrypted<Value>): Value;
  /** The digest is keyed, so that what is stored cannot be used to guess passwords. */
  digest(value: unknown): string;
}

const VERSION = 'v1.';
const CIPHER = 'aes-256-gcm';
const NONCE_BYTES = 12;
const TAG_BYTES = 16;

/** The keys are derived for one upstream, so credentials that were meant for it cannot be decrypted for another. */
export function createCipher(secret: string, upstream: URL): Cipher {
  const keyFor = (use: string): Buffer =>
    Buffer.from(hkdfSync('sha256', secret, upstream.href, `outlast proxy ${use}`, 32));
  const [sealKey, digestKey] = [keyFor('seal'), keyFor('digest')];
  return {
    digest: (value) => createHmac('sha256', digestKey).update(JSON.stringify(value)).digest('hex').slice(0, 32),
    seal(value) {
      const nonce = randomBytes(NONCE_BYTES);
      const cipher = createCipheriv(CIPHER, sealKey, nonce);
      const parts = [nonce, cipher.update(JSON.stringify(value)), cipher.final(), cipher.getAuthTag()];
      return VERSION + Buffer.concat(parts).toString('base64url');
    },
    open(sealed) {
      try {
        const bytes = Buffer.from(sealed.slice(VERSION.length), 'base64url');
        const nonce = bytes.subarray(0, NONCE_BYTES);
        const decipher = createDecipheriv(CIPHER, sealKey, nonce, { authTagLength: TAG_BYTES });
        decipher.setAuthTag(bytes.subarray(-TAG_BYTES));
        const parts = [decipher.update(bytes.subarray(NONCE_BYTES, -TAG_BYTES)), decipher.final()];
        return JSON.parse(Buffer.concat(parts).toString());
      } catch {
        throw new OutlastError('wrong_secret', 'The stored headers cannot be decrypted.', {
          fix: 'Give every proxy of this upstream the same OUTLAST_SECRET, and keep it while runs are in flight.',
          retry: false,
        });
      }
    },
  };
}
