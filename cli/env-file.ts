import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'dotenv';
import { OutlastError } from '../contract/errors.js';
import { evidentEncoding } from '../contract/values/encoding.js';
import { messageOf } from '../contract/values/text.js';

/** The variables of the app's `.env`, if it has one, under the `real` ones. */
export function withEnvFile(folder: string, real: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const path = join(folder, '.env');
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (cause) {
    // A folder of that name is often a Python environment.
    if (['ENOENT', 'EISDIR'].includes((cause as NodeJS.ErrnoException).code ?? '')) return { ...real };
    throw new OutlastError('invalid_app', `${path} cannot be read: ${messageOf(cause)}.`, {
      fix: 'Let this user read it, or remove it.',
      cause,
    });
  }
  // Node's own parser loses the variable after a blank or malformed line.
  return { ...parse(decode(bytes, path)), ...real };
}

export function loadEnvFile(folder: string): void {
  Object.assign(process.env, withEnvFile(folder, process.env));
}

/** A code page is never guessed: a secret that is misread fails far from its cause. */
function decode(bytes: Buffer, path: string): string {
  const text = new TextDecoder(evidentEncoding(bytes)).decode(bytes);
  const line = text.split(/\r\n?|\n/).findIndex((each) => /^(?!\s*#).*[\0\ufffd]/s.test(each));
  if (line === -1) return text;
  throw new OutlastError('invalid_app', `${path}:${line + 1} is neither UTF-8 nor UTF-16 text.`, {
    fix: 'Save the file as UTF-8.',
  });
}
