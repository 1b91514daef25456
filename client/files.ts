import { addAbortSignal, Readable } from 'node:stream';

// The HTTP layer reaches storage through the client alone.
export { deleteFile, readFile, refOf, runFileInfo, writeFile } from '../storage/files.js';

export function webStream(stream: Readable, signal?: AbortSignal): ReadableStream<Uint8Array> {
  // Without `size`, Node takes the stream's high-water mark in bytes for a count of chunks, and reads gigabytes ahead.
  const strategy = { highWaterMark: stream.readableHighWaterMark, size: (chunk: Uint8Array) => chunk.length };
  return Readable.toWeb(signal ? addAbortSignal(signal, stream) : stream, { strategy }) as ReadableStream<Uint8Array>;
}
