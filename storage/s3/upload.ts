import { createHash } from 'node:crypto';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { MIB } from '../../contract/limits.js';
import { storageDown } from '../outages.js';
import { type Bucket, isLimited, RESPONSE_TIMEOUT_MS } from './bucket.js';

const PART_BYTES = 8 * MIB;
/** S3's own limit. */
const MAX_PARTS = 10_000;
/** A request that sends its body more slowly than this is taken to have hung. */
const SLOWEST_BYTES_PER_MS = 50;
const COMPLETE_MS = 600_000;
/** It allows for the difference between two clocks, and is far below any age that Outlast acts on. */
const JUST_WRITTEN_MS = 20_000;

type Source = Iterable<Uint8Array> | AsyncIterable<Uint8Array>;

function timeFor(body: Uint8Array): number {
  return RESPONSE_TIMEOUT_MS + body.length / SLOWEST_BYTES_PER_MS;
}

/** Returns `false` if the object exists. A conflict with a write that is still under way counts as an outage. */
export async function uploadIfAbsent(bucket: Bucket, Key: string, Body: Uint8Array): Promise<boolean> {
  const request = { Bucket: bucket.name, Key, Body, IfNoneMatch: '*' };
  const unlessTaken = (error: Error): false | Promise<never> =>
    error.name === 'PreconditionFailed' ? false : Promise.reject(error);
  const created = await bucket.request(
    (s3, options) => s3.putObject(request, options).then(() => true, unlessTaken),
    timeFor(Body),
  );
  return created ?? dropped();
}

/**
 * Many processes write the same marker at once, of which R2 takes one a second. A write that it refuses is done all the
 * same if another has just written those very bytes.
 */
async function putWhole(bucket: Bucket, Key: string, Body: Buffer): Promise<void> {
  const object = { Bucket: bucket.name, Key };
  const put = await bucket.request(async (s3, options) => {
    try {
      return await s3.putObject({ ...object, Body }, options);
    } catch (error) {
      const head = isLimited(error) ? await s3.headObject(object, options).catch(() => undefined) : undefined;
      const isNew = head && Date.now() - (head.LastModified?.getTime() ?? 0) < JUST_WRITTEN_MS;
      if (isNew && head.ETag === `"${createHash('md5').update(Body).digest('hex')}"`) return head;
      throw error;
    }
  }, timeFor(Body));
  if (!put) dropped();
}

/** Holds two parts at most: one is filled while the other is sent. Less than a part goes in a single request. */
export async function upload(bucket: Bucket, Key: string, source: Source): Promise<void> {
  const object = { Bucket: bucket.name, Key };
  const Parts: { PartNumber: number; ETag?: string }[] = [];
  let UploadId: string | undefined;
  let sending: Promise<void> | undefined;

  async function sendPart(Body: Buffer): Promise<void> {
    const PartNumber = Parts.length + 1;
    if (PartNumber > MAX_PARTS) {
      const message = `A file on S3 is at most ${(MAX_PARTS * PART_BYTES).toLocaleString('en-US')} bytes.`;
      throw new OutlastError('too_large', message, { fix: 'Split it into several files.', retry: false });
    }
    UploadId ??= (await bucket.request((s3, options) => s3.createMultipartUpload(object, options)))?.UploadId;
    const part = { ...object, UploadId, PartNumber, Body };
    const sent = await bucket.request((s3, options) => s3.uploadPart(part, options), timeFor(Body));
    Parts.push({ PartNumber, ETag: (sent ?? dropped()).ETag });
  }

  try {
    for await (const Body of partsOf(source)) {
      if (!sending && Body.length < PART_BYTES) return await putWhole(bucket, Key, Body);
      await sending;
      if (Body.length > 0) (sending = sendPart(Body)).catch(() => {});
    }
    await sending;
    const whole = { ...object, UploadId, MultipartUpload: { Parts } };
    if (await bucket.request((s3, options) => s3.completeMultipartUpload(whole, options), COMPLETE_MS)) return;
    // The upload is also gone when the first attempt succeeded and its response was lost.
    if (!(await bucket.request((s3, options) => s3.headObject(object, options)))) dropped();
  } catch (error) {
    await sending?.catch(() => {});
    // If this fails too, the sweep does it.
    if (UploadId) await abortUpload(bucket, Key, UploadId).catch(() => {});
    throw error;
  }
}

/** Aborts uploads whose process was killed. Their parts do not appear in a listing, but they are billed. */
export async function abortStaleUploads(bucket: Bucket, Prefix: string, beforeMs: number): Promise<void> {
  for (let from = {}, more = true; more;) {
    const request = { Bucket: bucket.name, Prefix, ...from };
    const page = await bucket.request((s3, options) => s3.listMultipartUploads(request, options));
    for (const { Key = '', UploadId = '', Initiated } of page?.Uploads ?? []) {
      const begunBefore = (Initiated?.getTime() ?? Infinity) < beforeMs;
      if (begunBefore && (await lastPartMs(bucket, Key, UploadId)) < beforeMs) await abortUpload(bucket, Key, UploadId);
    }
    from = { KeyMarker: page?.NextKeyMarker, UploadIdMarker: page?.NextUploadIdMarker };
    more = Boolean(page?.IsTruncated && page.NextKeyMarker);
  }
}

async function lastPartMs(bucket: Bucket, Key: string, UploadId: string, PartNumberMarker?: string): Promise<number> {
  const request = { Bucket: bucket.name, Key, UploadId, PartNumberMarker };
  const page = await bucket.request((s3, options) => s3.listParts(request, options));
  // What cannot be seen, or has no time, counts as new.
  const times = (page?.Parts ?? []).map(({ LastModified }) => LastModified?.getTime() ?? Infinity);
  const next = page?.NextPartNumberMarker;
  if (page?.IsTruncated) times.push(next ? await lastPartMs(bucket, Key, UploadId, next) : Infinity);
  return Math.max(0, ...times);
}

async function abortUpload(bucket: Bucket, Key: string, UploadId: string): Promise<void> {
  await bucket.request((s3, options) => s3.abortMultipartUpload({ Bucket: bucket.name, Key, UploadId }, options));
}

/**
 * Yields full parts, then a shorter one, which may be empty. A part's buffer is reused for the second part after it.
 */
async function* partsOf(source: Source): AsyncIterable<Buffer> {
  let [filling, spare] = [Buffer.alloc(0), Buffer.alloc(0)];
  let filled = 0;
  for await (const chunk of source) {
    for (let taken = 0; taken < chunk.length;) {
      const piece = chunk.subarray(taken, taken + PART_BYTES - filled);
      // It grows as needed, since most of what is stored is small.
      if (filled + piece.length > filling.length) {
        filling = Buffer.concat([filling], Math.min(PART_BYTES, Math.max(filled + piece.length, 4 * filled)));
      }
      filling.set(piece, filled);
      filled += piece.length;
      taken += piece.length;
      if (filled < PART_BYTES) continue;
      yield filling;
      [filling, spare, filled] = [spare, filling, 0];
    }
  }
  yield filling.subarray(0, filled);
}

function dropped(): never {
  throw storageDown(new Error('the upload was dropped'));
}
