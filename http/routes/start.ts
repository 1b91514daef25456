import { deleteFile, refOf, writeFile } from '../../client/files.js';
import { checkIdempotencyKey } from '../../client/start/idempotency.js';
import { retryRun, type StartRequest, startRun } from '../../client/start/start.js';
import { readRun } from '../../client/status/read.js';
import { hasCode, OutlastError } from '../../contract/errors.js';
import type { AnyContract } from '../../contract/options/contract.js';
import type { Run } from '../../contract/run.js';
import { permittedOperation, permittedRun } from '../access.js';
import { linked } from '../answers.js';
import { formValue } from '../body/fields.js';
import { isMultipart, readJson } from '../body/json.js';
import { readParts } from '../body/multipart.js';
import type { Call } from '../call.js';
import { idempotencyKey } from '../headers.js';
import { logFault, statusOfError } from '../problems.js';
import { jsonSchemaOf } from '../schemas.js';
import { accepted, hold, outcome, waitMsOf } from './outcome.js';

export async function postStart(call: Call): Promise<Response> {
  const { api, engine, request } = call;
  const contract = permittedOperation(call, call.param('name'));
  const start = startRequestOf(call);
  const uploads: string[] = [];
  let mayBeInUse = false;
  let run: Run;
  try {
    const input = isMultipart(request) ? await readForm(call, contract, uploads) : await readJson(request, api.limits);
    const started = await startRun(engine, contract, input, start).catch((error: unknown) => {
      // Short of a refusal, Temporal may have stored the run all the same.
      mayBeInUse = (statusOfError(error) ?? 500) >= 500;
      throw error;
    });
    [run, mayBeInUse] = [started.run, started.created];
  } finally {
    if (!mayBeInUse) await discard(call, uploads);
  }
  return startAnswer(call, run);
}

export async function postRetry(call: Call): Promise<Response> {
  const { id } = await permittedRun(call);
  const { run } = await retryRun(call.engine, id, startRequestOf(call));
  return startAnswer(call, run);
}

/** It has no signal: a start that has arrived whole goes through, whether or not its caller stays. */
function startRequestOf({ request: { headers }, base }: Call): StartRequest {
  if (headers.has('webhook-url')) {
    throw new OutlastError('invalid_request', 'This server sends no webhooks, so it cannot honour Webhook-URL.', {
      fix: "Leave the header out, and follow the run's Location or its events.",
    });
  }
  const key = idempotencyKey(headers.get('idempotency-key'));
  checkIdempotencyKey(key);
  return { idempotencyKey: key, publicUrl: base };
}

/** Notes each file in `uploads` as soon as it is stored, so that a later failure can take it back. */
async function readForm(call: Call, contract: AnyContract, uploads: string[]): Promise<unknown> {
  const { api, engine, request } = call;
  const parts = await readParts(request, api.limits, async (bytes, { field, name, type }) => {
    // The parser gives text/plain for a part that names no type, and then the file's name says more.
    const file = await writeFile(engine.storage, bytes, {
      name: name ?? field,
      type: type === 'text/plain' ? undefined : type,
    });
    // What a browser sends for a file input that was left empty.
    if (name === undefined && file.size === 0) return void (await discard(call, [file.id]));
    uploads.push(file.id);
    return refOf(file);
  });
  return formValue(parts, jsonSchemaOf(contract.input, 'input'), api.limits.jsonDepth);
}

async function discard({ api, engine, action }: Call, fileIds: string[]): Promise<void> {
  for (const id of fileIds) await deleteFile(engine.storage, id).catch((error) => logFault(error, api.logger, action));
}

async function startAnswer(call: Call, run: Run): Promise<Response> {
  const { self, result } = linked(call, run).links;
  const headers = { 'Operation-Location': self, Location: result };
  if (waitMsOf(call) === 0) return accepted(call, run, headers);
  try {
    await hold(call, run.id);
    return await outcome(call, await readRun(call.engine, run.id, call.signal), headers);
  } catch (error) {
    // The run is stored. A 503 would say that it is not, and have the caller start another.
    if (hasCode(error, 'unavailable', 'client_closed')) return accepted(call, run, headers);
    throw error;
  }
}
