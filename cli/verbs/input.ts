import { createReadStream, fstatSync, openSync, statSync } from 'node:fs';
import { basename } from 'node:path';
import type { Readable } from 'node:stream';
import type { Client } from '../../contract/client.js';
import { hasCode, OutlastError } from '../../contract/errors/outlast-error.js';
import { MAX_VALUE_BYTES, MIB } from '../../contract/limits.js';
import { messageOf, show } from '../../common/text.js';
import { settlesWithin } from '../../common/abort.js';
import { parseJson } from '../../http/body/json.js';
import { decodeText, encodingOf } from '../../http/body/text.js';

/** The server has its own, lower limit. */
const MAX_DEPTH = 400;
/** A program that starts this one often leaves it a socket as its input, and never writes to it or closes it. */
const SOCKET_TIMEOUT_MS = 200;
const HINT = `Give one JSON value: '{"a":1}' in a POSIX shell, "{\\"a\\":1}" in cmd.exe, or @input.json. Text needs its own double quotes.`;

/** Reads JSON from the argument itself, from `@file`, or from standard input. Empty input is `undefined`. */
export async function readInput(argument: string | undefined, charset?: string): Promise<unknown> {
  const fromStdin = argument === undefined ? await hasStdin() : argument === '-' || argument === '@-';
  const path = !fromStdin && argument?.startsWith('@') ? argument.slice(1) : undefined;
  const what = path ?? 'The input';
  const source = fromStdin ? process.stdin : path === undefined ? undefined : openFile(path);
  const text = source ? decode(await readAll(source, what), what, charset) : (argument ?? '');
  return text.trim() === '' ? undefined : parseJson(text, MAX_DEPTH, what, source ? undefined : HINT);
}

/** Uploads each `field=path`, and puts the file in the input. A field that is given twice, or is an array, gets a list. */
export async function withFiles(client: Client, input: unknown, specs: string[]): Promise<unknown> {
  if (specs.length === 0) return input;
  if (input !== undefined && (typeof input !== 'object' || input === null || Array.isArray(input))) {
    throw new OutlastError('invalid_option', `--file sets a field, and the input is ${show(input)}.`, {
      fix: 'Give an object as the input, or none.',
    });
  }
  const files = specs.map((spec) => {
    const [, field, path] = /^([^=]+)=@?(.+)$/s.exec(spec) ?? [];
    if (field && path) return { field, path, stream: openFile(path) };
    throw new OutlastError('invalid_option', `--file cannot be ${show(spec)}.`, { fix: 'Write --file field=path.' });
  });
  const fields = new Map<string, unknown>(Object.entries(input ?? {}));
  for (const { field, path, stream } of files) {
    const file = await client.upload(stream, { name: basename(path) });
    fields.set(field, fields.has(field) ? [fields.get(field), file].flat() : file);
  }
  return Object.fromEntries(fields);
}

function openFile(path: string): Readable {
  try {
    if (statSync(path).isDirectory()) throw new Error('it is a folder');
    return createReadStream('', { fd: openSync(path, 'r') });
  } catch (error) {
    const why = (error as NodeJS.ErrnoException).code === 'ENOENT' ? 'there is no such file' : messageOf(error);
    throw new OutlastError('invalid_option', `${show(path)} cannot be read: ${why}.`, { fix: 'Check the path.' });
  }
}

async function hasStdin(): Promise<boolean> {
  const stats = fstatSync(0);
  if (!stats.isSocket()) return stats.isFIFO() || stats.isFile();
  return settlesWithin(new Promise((resolve) => process.stdin.once('readable', resolve)), SOCKET_TIMEOUT_MS);
}

async function readAll(source: Readable, what: string): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of source as AsyncIterable<Buffer>) {
    if ((size += chunk.length) > MAX_VALUE_BYTES) {
      throw new OutlastError('too_large', `${what} is over ${MAX_VALUE_BYTES / MIB} MiB.`, {
        fix: 'Send large data as a file, with --file field=path.',
      });
    }
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

function decode(bytes: Buffer, what: string, charset?: string): string {
  const encoding = encodingOf(bytes, charset);
  try {
    return decodeText(bytes, encoding);
  } catch (error) {
    if (!hasCode(error, 'invalid_request')) throw error;
    throw new OutlastError(error.code, `${what} is not valid ${encoding.toUpperCase()}.`, {
      fix: 'Save it as UTF-8, or name its encoding, as in --charset windows-1252.',
    });
  }
}
