import type { IncomingMessage } from 'node:http';
import type { Engine } from '../../client/engine.js';
import { deleteFile, refOf, writeFile } from '../../client/files.js';
import { checkIdempotencyKey } from '../../client/start/idempotency.js';
import type { Keyed } from '../../client/start/key-spellings.js';
import { type Started, type StartRequest, startRun } from '../../client/start/start.js';
import { inputOf } from '../../client/status/history.js';
import { readRun } from '../../client/status/read.js';
import { hasCode, OutlastError } from '../../contract/errors/outlast-error.js';
import { MIB } from '../../contract/limits.js';
import type { AnyContract } from '../../contract/options/contract.js';
import type { Run } from '../../contract/run.js';
import { compact } from '../../common/compact.js';
import { keyedBy } from '../../http/headers.js';
import { isRefusal } from '../../http/problems.js';
import { forwarded, type Header, valuesOf } from '../headers.js';
import { callerOf } from './caller.js';
import type { Identify } from './identity.js';
import type { RequestHead, StoredRequest } from '../stored.js';
import type { Cipher } from '../cipher.js';

export interface Starter {
  engine: Engine;
  task: AnyContract;
  cipher: Cipher;
  identify: Identify;
}

const MAX_BODY_BYTES = 5 * 1024 * MIB;

/**
 * Stores a request and starts its run. A request that was received in full continues even if its caller disconnects.
 */
export async function startRequest(
  starter: Starter,
  incoming: IncomingMessage,
  { target, headers }: RequestHead,
): Promise<Run> {
  const { engine, task, cipher, identify } = starter;
  const { method = 'GET', socket } = incoming;
  const head = cipher.seal({ target, headers: forwarded(headers, socket.remoteAddress) });
  const keyed = keyIn(headers);
  const start = { caller: await callerOf(engine, task.name, cipher.digests(identify(headers)), keyed), ...keyed };
  const file = hasBody(incoming)
    ? await writeFile(engine.storage, withinLimit(incoming), { name: 'request', caller: start.caller })
    : undefined;
  const mediaType = valuesOf(headers, 'content-type');
  const digests = cipher.digests([method, target, mediaType, file?.size ? file.sha256 : '']);

  let mayBeInUse = true;
  try {
    const input: StoredRequest = compact({
      v: 1,
      method,
      head,
      body: file && refOf(file),
      digest: digests[0] as string,
    });
    const { run, created } = await startOrRepeat(starter, input, digests, start);
    mayBeInUse = created;
    return run;
  } catch (error) {
    mayBeInUse = !isRefusal(error);
    throw error;
  } finally {
    // What cannot be deleted now goes with the unused uploads.
    if (file && !mayBeInUse) await deleteFile(engine.storage, file.id).catch(() => {});
  }
}

/**
 * The encrypted headers of a repeated request always differ, and its trace headers may too. Digests are therefore what
 * distinguishes a repeat from a conflict.
 */
async function startOrRepeat(
  { engine, task }: Starter,
  input: StoredRequest,
  digests: string[],
  start: StartRequest,
): Promise<Started> {
  try {
    return await startRun(engine, task, input, start);
  } catch (error) {
    if (!hasCode(error, 'idempotency_conflict') || error.runId === undefined) throw error;
    const first = (await inputOf(engine, error.runId)) as StoredRequest;
    if (!digests.includes(first.digest)) throw error;
    return { run: await readRun(engine, error.runId), created: false };
  }
}

function keyIn(headers: Header[]): Keyed {
  const keyed = keyedBy(valuesOf(headers, 'idempotency-key')[0] ?? null);
  checkIdempotencyKey(keyed.idempotencyKey);
  return keyed;
}

function hasBody({ headers }: IncomingMessage): boolean {
  return 'transfer-encoding' in headers || Number(headers['content-length']) > 0;
}

/** Stopping early leaves the socket open, so that the error response reaches the caller. */
async function* withinLimit(incoming: IncomingMessage): AsyncIterable<Buffer> {
  function check(bytes: number): void {
    if (!(bytes > MAX_BODY_BYTES)) return;
    throw new OutlastError('too_large', 'The body is over the limit of 5 GiB.', { fix: 'Send less at a time.' });
  }
  check(Number(incoming.headers['content-length']));
  let size = 0;
  for await (const chunk of incoming.iterator({ destroyOnReturn: false })) {
    check((size += chunk.length));
    yield chunk;
  }
}
