import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import busboy from 'busboy';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import type { FileRef } from '../../contract/file.js';
import { messageOf, show } from '../../common/text.js';
import type { Limits } from '../options.js';
import { bodyChunks, tooLarge } from './bytes.js';

export type Part = [name: string, value: string | FileRef, mediaType?: string];

/** Reads a file part to its end. If it returns `undefined`, the part is left out. */
export type SaveFile = (
  bytes: Readable,
  file: { field: string; name?: string; type: string },
) => Promise<FileRef | undefined>;

const MAX_PARTS = 1000;

/** What the parser makes of bytes that are not in the encoding that it took them for. */
// eslint-disable-next-line no-control-regex
const MISREAD = /[\x00\x80-\x9f\ufffd]/;

/** Returns the parts in order. Every call of `saveFile` has settled by the time this returns or throws. */
export async function readParts(request: Request, limits: Limits, saveFile: SaveFile): Promise<Part[]> {
  const parser = openParser(request, limits);
  const parts: Promise<Part | undefined>[] = [];
  let failure: unknown;
  let textBytes = 0;

  function fail(error: unknown): undefined {
    failure ??= error;
    parser.destroy(error as Error);
  }

  async function textPart(name: string, text: string | undefined, info: busboy.FieldInfo): Promise<Part> {
    textBytes += Buffer.byteLength(name + (text ?? ''));
    if (info.valueTruncated || textBytes > limits.jsonBytes) throw tooLarge("The form's text", limits, 'jsonBytes');
    if (text !== undefined && !MISREAD.test(text)) return [name, text.replace(/^\ufeff/, ''), info.mimeType];
    throw new OutlastError('invalid_request', `The field ${show(name)} is not UTF-8 text.`, {
      fix: 'Send it as UTF-8, or as a file: curl -F name=@path.',
    });
  }

  async function filePart(field: string, bytes: Readable, info: busboy.FileInfo): Promise<Part | undefined> {
    // The parser may fail the stream before anything reads it. It reports that failure itself.
    bytes.on('error', () => {});
    if (parser.destroyed) return undefined;
    const file = await saveFile(bytes, { field, name: info.filename || undefined, type: info.mimeType });
    return file && [field, file];
  }

  parser.on('field', (name = '', text, info) => parts.push(textPart(name, text, info).catch(fail)));
  parser.on('file', (name = '', bytes, info) => parts.push(filePart(name, bytes, info).catch(fail)));
  parser.on('error', (error) => fail(malformed(error)));
  parser.on('partsLimit', () => {
    const fix = 'Send a list as JSON in one part, or upload the files one by one with POST /files.';
    queueMicrotask(() => fail(new OutlastError('too_large', `The form has more than ${MAX_PARTS} parts.`, { fix })));
  });

  await pipeline(bodyChunks(request, limits, 'uploadBytes'), parser).catch((error) => fail(malformed(error)));
  const settled = await Promise.all(parts);
  if (failure) throw failure;
  return settled.filter((part) => part !== undefined);
}

function openParser(request: Request, limits: Limits): busboy.Busboy {
  try {
    return busboy({
      headers: { 'content-type': request.headers.get('content-type') ?? '' },
      defParamCharset: 'utf8',
      // The parser reports a limit when it is reached, not when it is passed.
      limits: { fieldSize: limits.jsonBytes + 1, parts: MAX_PARTS + 1 },
    });
  } catch (error) {
    throw malformed(error);
  }
}

function malformed(error: unknown): OutlastError {
  if (error instanceof OutlastError) return error;
  return new OutlastError('invalid_request', `The multipart body cannot be read: ${messageOf(error)}.`, {
    fix: 'Let your HTTP client write the body and its Content-Type, as curl -F and FormData do.',
    cause: error,
  });
}
