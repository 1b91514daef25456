import { OutlastError } from '../../contract/errors/outlast-error.js';
import { show } from '../../common/text.js';
import type { Limits } from '../options.js';

type SizeLimit = 'jsonBytes' | 'uploadBytes';

const FIXES: Record<SizeLimit, string> = {
  jsonBytes: "Send large data as a file, or raise the server's limits.jsonBytes.",
  uploadBytes: "Send less at a time, or raise the server's limits.uploadBytes.",
};

export function tooLarge(what: string, limits: Limits, limit: SizeLimit): OutlastError {
  const bytes = limits[limit].toLocaleString('en-US');
  return new OutlastError('too_large', `${what} is over the limit of ${bytes} bytes.`, { fix: FIXES[limit] });
}

/**
 * Yields the body's chunks. A body whose declared length is too large is rejected unread. The bytes are counted too,
 * because a chunked body, such as .NET sends, declares no length.
 */
export async function* bodyChunks(request: Request, limits: Limits, limit: SizeLimit): AsyncGenerator<Uint8Array> {
  const coding = request.headers.get('content-encoding');
  if (coding && coding.toLowerCase() !== 'identity') {
    throw new OutlastError('unsupported_media_type', `A body with the Content-Encoding ${show(coding)} is not taken.`, {
      fix: 'Send it uncompressed, without that header.',
    });
  }
  if (Number(request.headers.get('content-length')) > limits[limit]) throw tooLarge('The body', limits, limit);
  let size = 0;
  for await (const chunk of request.body ?? []) {
    size += chunk.length;
    if (size > limits[limit]) throw tooLarge('The body', limits, limit);
    yield chunk;
  }
}

export async function bodyBytes(request: Request, limits: Limits): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  for await (const chunk of bodyChunks(request, limits, 'jsonBytes')) chunks.push(chunk);
  return Buffer.concat(chunks);
}
