import type * as S3 from '@aws-sdk/client-s3';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { abortable } from '../../common/abort.js';
import { retry } from '../../common/retry.js';
import { type StoreRetry, storageDown } from '../outages.js';

/** The time limit for a response to begin, including the SDK's own retries. */
export const RESPONSE_TIMEOUT_MS = 10_000;
const NOT_THERE = ['NoSuchKey', 'NotFound', 'NoSuchUpload'];
/** R2 takes one write a second to a key, so even the shortest pause is longer. */
const LIMITED_BACKOFF = { firstMs: 1500, longestMs: 3000 };

export interface Bucket {
  name: string;
  /**
   * Returns `undefined` if S3 says that the object or upload does not exist, and throws `unavailable` for any other
   * error.
   */
  request<T>(
    send: (s3: S3.S3, options: { abortSignal: AbortSignal }) => Promise<T>,
    withinMs?: number,
  ): Promise<T | undefined>;
}

/** Loads the SDK on first use, so that an app which stores nothing never pays for it. */
export function openBucket(name: string, withRetry: StoreRetry): Bucket {
  let client: Promise<S3.S3> | undefined;
  return {
    name,
    async request(send, withinMs = RESPONSE_TIMEOUT_MS) {
      const s3 = await (client ??= createClient());
      async function once(): Promise<Awaited<ReturnType<typeof send>> | undefined> {
        const late = new AbortController();
        const timer = setTimeout(() => late.abort(new Error('no answer in time')), withinMs);
        try {
          return await abortable(send(s3, { abortSignal: late.signal }), late.signal);
        } catch (error) {
          if (NOT_THERE.includes((error as Error).name)) return undefined;
          throw storageDown(error);
        } finally {
          clearTimeout(timer);
        }
      }
      return withRetry(() => whileLimited(once));
    },
  };
}

export function isLimited(error: unknown): boolean {
  return (error as S3.S3ServiceException | undefined)?.$metadata?.httpStatusCode === 429;
}

function whileLimited<T>(request: () => Promise<T>): Promise<T> {
  const untilMs = Date.now() + RESPONSE_TIMEOUT_MS;
  const shouldRetry = (error: unknown): boolean => isLimited((error as Error).cause) && Date.now() < untilMs;
  return retry(request, { ...LIMITED_BACKOFF, shouldRetry });
}

/**
 * The SDK is optional. Bundlers tolerate a missing package that is imported in a `try`, and Turbopack also needs the
 * comment.
 */
async function loadSdk(): Promise<typeof S3> {
  let cause: unknown;
  try {
    const sdk = await import(/* turbopackOptional: true */ '@aws-sdk/client-s3');
    // Next.js with webpack puts an empty module in the place of a missing one.
    if (typeof sdk.S3 === 'function') return sdk;
  } catch (error) {
    cause = error;
  }
  throw new OutlastError('invalid_option', 'An s3:// storage needs the package @aws-sdk/client-s3.', {
    fix: 'Run: npm install @aws-sdk/client-s3',
    cause,
  });
}

async function createClient(): Promise<S3.S3> {
  const sdk = await loadSdk();
  const { AWS_ENDPOINT_URL_S3, AWS_ENDPOINT_URL, AWS_REGION } = process.env;
  const endpoint = AWS_ENDPOINT_URL_S3 || AWS_ENDPOINT_URL;
  const connections = { maxSockets: Infinity };
  return new sdk.S3({
    ...(endpoint && { endpoint, forcePathStyle: true, region: AWS_REGION || 'us-east-1' }),
    followRegionRedirects: true,
    // The signature already covers each body's SHA-256, and many servers besides AWS's refuse the newer checksums.
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
    // With the SDK's 50 sockets, 50 slow downloads would hold up every other request.
    requestHandler: { httpAgent: connections, httpsAgent: connections },
  });
}
