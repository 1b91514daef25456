import { OutlastError } from '../../contract/errors/outlast-error.js';
import { show } from '../../common/text.js';
import { cannotHoldStreams, type StoreRetry, storageDown } from '../outages.js';
import type { Store } from '../store.js';
import { openBucket } from './bucket.js';
import { download } from './download.js';
import { abortStaleUploads, upload, uploadIfAbsent } from './upload.js';

const LOCATION = /^s3:\/\/([\w.-]+)(?:\/([^?#]*))?$/i;

export function s3Store(location: string, withRetry: StoreRetry): Store {
  const [, name, path = ''] = LOCATION.exec(location) ?? [];
  const folders = path.split('/').filter(Boolean);
  if (!name || folders.some((folder) => /^\.\.?$/.test(folder))) {
    // It may hold a password.
    const shown = show(location.replace(/\/\/.*@/, '//…@').replace(/\?.*/, '?…'));
    throw new OutlastError('invalid_option', `The storage ${shown} is not of the form s3://bucket/prefix.`, {
      fix: 'Give only a bucket and a plain prefix. The endpoint and credentials go in the AWS_* variables.',
    });
  }
  const top = folders.map((folder) => `${folder}/`).join('');
  const bucket = openBucket(name, withRetry);
  const object = (key: string): { Bucket: string; Key: string } => ({ Bucket: name, Key: top + key });

  async function modifiedMs(key: string): Promise<number | undefined> {
    const head = await bucket.request((s3, options) => s3.headObject(object(key), options));
    return head && timeOf(head.LastModified);
  }

  let checking: Promise<void> | undefined;

  /** Some servers ignore the condition, so the first write is made twice to see that the second is refused. */
  async function create(key: string, bytes: Uint8Array): Promise<boolean> {
    if (!(await uploadIfAbsent(bucket, top + key, bytes))) return false;
    checking ??= uploadIfAbsent(bucket, top + key, bytes).then((isOverwritten) => {
      if (isOverwritten) throw cannotHoldStreams('its server ignores If-None-Match');
    });
    await checking.catch((error: unknown) => {
      checking = undefined;
      throw error;
    });
    return true;
  }

  return {
    location,
    create,
    modifiedMs,
    has: async (key) => (await modifiedMs(key)) !== undefined,
    put: (key, source) => upload(bucket, top + key, ArrayBuffer.isView(source) ? [source] : source),
    get: (key, range) => download(bucket, top + key, range),
    delete: async (key) => void (await bucket.request((s3, options) => s3.deleteObject(object(key), options))),
    dropUnfinished: (prefix, beforeMs) => abortStaleUploads(bucket, top + prefix, beforeMs),

    async *list(prefix, cursor) {
      // S3 Express has no order and no `StartAfter`, so a page's token is the only position that every server has.
      let ContinuationToken = cursor;
      do {
        const request = { Bucket: name, Prefix: top + prefix, ContinuationToken };
        const page = await bucket.request((s3, options) => s3.listObjectsV2(request, options));
        // An empty listing has its own response, and the sweep must not mistake a missing response for an empty
        // listing.
        if (!page) throw storageDown(new Error('it does not list objects'));
        if (page.IsTruncated !== false && !page.NextContinuationToken) {
          throw storageDown(new Error('a listing was cut short'));
        }
        for (const { Key = '', LastModified } of page.Contents ?? []) {
          yield { key: Key.slice(top.length), modifiedMs: timeOf(LastModified), cursor: ContinuationToken };
        }
        ContinuationToken = page.NextContinuationToken;
      } while (ContinuationToken);
    },
  };
}

/** An object with no timestamp counts as new, and so is never swept. */
function timeOf(date?: Date): number {
  return date?.getTime() ?? Date.now();
}
