import { Readable } from 'node:stream';
import { storageDown } from '../outages.js';
import type { ByteRange } from '../store.js';
import { RESPONSE_TIMEOUT_MS, type Bucket } from './bucket.js';

/** S3 closes a connection that a slow reader leaves idle, so an interrupted download resumes where it stopped. */
export async function download(bucket: Bucket, Key: string, range: ByteRange = {}): Promise<Readable | undefined> {
  let position = range.start ?? 0;

  function open(): Promise<Readable | undefined> {
    const Range = position > 0 || range.end !== undefined ? `bytes=${position}-${range.end ?? ''}` : undefined;
    return bucket.request(async (s3, options) => {
      try {
        const { Body } = await s3.getObject({ Bucket: bucket.name, Key, Range }, options);
        // An error that comes before the first read is thrown by that read.
        return (Body as Readable).on('error', () => {});
      } catch (error) {
        // As in a folder, there is nothing past the end.
        if ((error as Error).name === 'InvalidRange') return Readable.from([]);
        throw error;
      }
    });
  }

  let body = await open();

  async function* chunks(): AsyncIterable<Buffer> {
    for (let cutAt: number | undefined; body; cutAt = position, body = await open()) {
      try {
        for await (const chunk of withIdleTimeout(body)) {
          position += chunk.length;
          yield chunk;
        }
        return;
      } catch (error) {
        if (stream.destroyed || position > (range.end ?? Infinity)) return;
        if (position === cutAt) throw storageDown(error);
      }
    }
    throw storageDown(new Error('the object was deleted while it was being read'));
  }

  const stream = Readable.from(chunks(), { objectMode: false });
  // A generator that was never read has no way to clean up.
  return body && stream.once('close', () => body?.destroy());
}

/** Only time spent waiting for the server counts, not time spent waiting for the reader. */
async function* withIdleTimeout(body: Readable): AsyncIterable<Buffer> {
  const watch = (): NodeJS.Timeout =>
    setTimeout(() => body.destroy(new Error('no answer in time')), RESPONSE_TIMEOUT_MS);
  let timer = watch();
  try {
    for await (const chunk of body) {
      clearTimeout(timer);
      yield chunk;
      timer = watch();
    }
  } finally {
    clearTimeout(timer);
  }
}
