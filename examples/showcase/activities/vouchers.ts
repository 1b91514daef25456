import { createHmac, randomBytes } from 'node:crypto';
import { step } from 'outlast/activities';

/** No 0, 1, I or O, which people mistake for each other. */
const ALPHABET = '23456789ABCDEFGHJKLMNPQRSTUVWXYZ';

/** A step, because an operation's own random numbers can be replayed by anyone who knows its id. */
export const newSecret = step({ local: true }, () => randomBytes(16).toString('base64url'));

/** The serial makes a code unique, and the signature makes it unguessable. A repeat gives the same code. */
export const makeCode = step(({ secret, serial }: { secret: string; serial: number }) => {
  const number = [15, 10, 5, 0].map((shift) => ALPHABET[(serial >> shift) % 32]);
  const signature = [...createHmac('sha256', secret).update(String(serial)).digest().subarray(0, 8)];
  return `V${number.join('')}-${signature.map((byte) => ALPHABET[byte % 32]).join('')}`;
});

export const writeCodes = step((codes: string[], ctx) => {
  const rows = codes.map((code, index) => `${index + 1},${code}\r\n`);
  return ctx.files.write(`serial,code\r\n${rows.join('')}`, { name: 'vouchers.csv' });
});
