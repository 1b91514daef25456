import { deleteFile, refOf, writeFile } from '../../client/files.js';
import { retryFromFailure } from '../../client/resume/retry.js';
import { checkIdempotencyKey } from '../../client/start/idempotency.js';
import { retryRun, type Started, type StartRequest, startRun } from '../../client/start/start.js';
import { operatorRoutesOff, retryWithResumeIsOff } from '../../contract/http/operator-routes.js';
import { orderIn } from '../../contract/http/order-headers.js';
import { withoutGuard } from '../../contract/http/start-guard.js';
import { tagsIn } from '../../contract/http/tags-header.js';
import type { AnyContract } from '../../contract/options/contract.js';
import type { Run } from '../../contract/run.js';
import { issueToken, mayRead, permit, permitRun, permittedOperation, permittedRun } from '../access/authorize.js';
import { redactRefusal } from '../access/redact.js';
import { type HeaderValues, linked } from '../responses.js';
import { formValue } from '../body/fields.js';
import { isMultipart, readJson } from '../body/json.js';
import { readParts } from '../body/multipart.js';
import { explainPlainForm } from '../body/plain-fields.js';
import { asksToResume } from '../body/retry.js';
import type { Call } from '../call.js';
import { headerText, keyedBy } from '../headers.js';
import { isRefusal, logServerError, statusOfError } from '../problems.js';
import { isPlaceholder, jsonSchemaOf } from '../schemas.js';
import { accepted, asWait, outcome, runAfterPreferredWait, waitMsOf } from './outcome.js';

export async function postStart(call: Call): Promise<Response> {
  const contract = await permittedOperation(call, call.param('name'), 'start');
  await permitPriority(call, contract.name);
  return respondToStart(call, () => startFromBody(call, contract));
}

export async function postRetry(asked: Call): Promise<Response> {
  const resume = await asksToResume(asked);
  if (resume && !asked.api.admin) throw retryWithResumeIsOff();
  const call: Call = resume ? { ...asked, action: 'resume' } : asked;
  const { id, type } = await permittedRun(call);
  await permittedOperation(call, type, 'start');
  await permitPriority(call, type);
  const retry = resume ? retryFromFailure : retryRun;
  return respondToStart(call, () => retry(call.engine, id, startRequestOf(call)), id);
}

/** A caller who could choose a priority could put its own work before everyone else's. */
async function permitPriority(call: Call, operation: string): Promise<void> {
  if (!call.request.headers.has('run-priority')) return;
  if (!call.api.admin) {
    throw operatorRoutesOff('forbidden', 'This server does not let a start set its priority, as only an operator may.');
  }
  await permit(call, { action: 'prioritize', operation, priority: orderIn(call.request.headers).priority });
}

function respondToStart(call: Call, start: () => Promise<Started>, retriedId?: string): Promise<Response> {
  const refuse = async (error: unknown): Promise<never> => {
    throw await redactRefusal(call, error, retriedId);
  };
  return asWait(call, async () => startResponse(call, await start().catch(refuse)));
}

async function startFromBody(call: Call, contract: AnyContract): Promise<Started> {
  const { api, engine, request } = call;
  const start = startRequestOf(call);
  const uploads: string[] = [];
  let mayBeInUse = false;
  try {
    const input = isMultipart(request) ? await readForm(call, contract, uploads) : await readJson(request, api.limits);
    const isPlainForm = isMultipart(request) && isPlaceholder(await jsonSchemaOf(contract.input, 'input'));
    const started = await startRun(engine, contract, input, start).catch((error: unknown) => {
      mayBeInUse = !isRefusal(error);
      throw isPlainForm ? explainPlainForm(error) : error;
    });
    mayBeInUse = started.created;
    return started;
  } finally {
    if (!mayBeInUse) await discard(call, uploads);
  }
}

/**
 * The request has no abort signal: a start that has been received in full continues even if its caller disconnects. It
 * has no `id` either, so that a caller cannot take an id that another run needs.
 */
function startRequestOf({ request: { headers }, engine, base, caller }: Call): StartRequest {
  // These are checked here too, so that a start is rejected before its upload rather than after.
  const keyed = keyedBy(withoutGuard(headers.get('idempotency-key')));
  checkIdempotencyKey(keyed.idempotencyKey);
  const url = headers.get('webhook-url');
  const webhook = url === null ? undefined : engine.checkWebhook(headerText(url));
  const tags = tagsIn(headerText(headers.get('run-tags') ?? ''));
  return { ...keyed, ...orderIn(headers), tags, webhook, publicUrl: base, caller };
}

/** Adds each file to `uploads` as soon as it is stored, so that the file can be deleted after a later failure. */
async function readForm(call: Call, contract: AnyContract, uploads: string[]): Promise<unknown> {
  const { api, engine, request } = call;
  const parts = await readParts(request, api.limits, async (bytes, { field, name, type }) => {
    // The parser reports text/plain for a part that names no type, and then the file's name is a better guide.
    const file = await writeFile(engine.storage, bytes, {
      name: name ?? field,
      caller: call.caller,
      type: type === 'text/plain' ? undefined : type,
    });
    // What a browser sends for a file input that was left empty.
    if (name === undefined && file.size === 0) return void (await discard(call, [file.id]));
    uploads.push(file.id);
    return refOf(file);
  });
  return formValue(parts, await jsonSchemaOf(contract.input, 'input'), api.limits.jsonDepth);
}

async function discard({ api, engine, action }: Call, fileIds: string[]): Promise<void> {
  for (const id of fileIds)
    await deleteFile(engine.storage, id).catch((error) => logServerError(error, api.logger, action));
}

async function startResponse(call: Call, { run, created }: Started): Promise<Response> {
  // A run that was joined may be another caller's.
  if (!created) await permitRun(call, run, 'read');
  try {
    if (created) await issueToken(call, run);
    if (waitMsOf(call) > 0 && (await mayRead(call, run))) {
      return await outcome(call, await runAfterPreferredWait(call, run.id), locationsOf(call, run));
    }
  } catch (error) {
    // The run is stored. An error response would suggest that it is not, and the caller would start another.
    if (!call.signal.aborted && !statusOfError(error)) logServerError(error, call.api.logger, call.action);
  }
  return accepted(call, run, locationsOf(call, run));
}

/**
 * Azure's poller reads the status from `Operation-Location` and then the result from `Location`. Simpler pollers follow
 * only `Location`. A rejected start has neither header, so that no poller follows a run that does not exist.
 */
function locationsOf(call: Call, run: Run): HeaderValues {
  const { self, result } = linked(call, run).links;
  return { 'Operation-Location': self, Location: result };
}
