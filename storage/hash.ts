import { createHash } from 'node:crypto';

export function sha256(data: string | Uint8Array): string {
  return createHash('sha256').update(data).digest('hex');
}

/** 128 bits that stand for these parts, whatever text they hold. */
export function digestOf(...parts: (string | number | undefined)[]): string {
  return sha256(JSON.stringify(parts)).slice(0, 32);
}
