import { signalRun } from '../../client/control.js';
import { resumeRun } from '../../client/resume/paused.js';
import { RUN_VERBS } from '../../client/run-verbs.js';
import { type ListFilter, listRuns } from '../../client/status/list.js';
import { listQuestions } from '../../client/status/questions.js';
import { fullRun } from '../../client/status/read.js';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import type { RunVerb } from '../../contract/http/run-verbs.js';
import type { Run } from '../../contract/run.js';
import { show } from '../../common/text.js';
import { listedOperations, mayRead, permittedRun } from '../access/authorize.js';
import { redactRun } from '../access/redact.js';
import { json, linked, runResponse } from '../responses.js';
import { readJson } from '../body/json.js';
import type { Call } from '../call.js';
import { keyedBy } from '../headers.js';
import { asWait, outcome, runAfterPreferredWait, waitMsOf } from './outcome.js';

export async function getRun(call: Call): Promise<Response> {
  return runResponse(call, await runAfterWait(call));
}

export async function getResult(call: Call): Promise<Response> {
  return outcome(call, await runAfterWait(call));
}

export async function getRuns(call: Call): Promise<Response> {
  const query = (name: string): string | undefined => call.url.searchParams.get(name) || undefined;
  const [operation, limit] = [query('operation'), query('limit')];
  const operations = await listedOperations(call, operation);
  // `listRuns` rejects an invalid status or limit, and quotes it as the caller sent it.
  const filter = { status: query('status'), limit: /^\d+$/.test(limit ?? '') ? Number(limit) : limit } as ListFilter;
  const { runs, cursor } = await listRuns(call.engine, {
    ...filter,
    operations,
    cursor: query('cursor'),
    signal: call.signal,
  });
  const allowed = await Promise.all(runs.map((run) => mayRead(call, run)));
  return json(200, { runs: runs.filter((_, index) => allowed[index]).map((run) => linked(call, run)), cursor });
}

export async function getQuestions(call: Call): Promise<Response> {
  const { id } = await permittedRun(call);
  return json(200, { questions: await listQuestions(call.engine, id, call.signal) });
}

export async function postSignal(call: Call): Promise<Response> {
  const { api, engine, request } = call;
  const { id } = await permittedRun(call);
  const to = call.url.searchParams.get('to') ?? undefined;
  const options = { ...keyedBy(request.headers.get('idempotency-key')), to, caller: call.caller };
  const run = await signalRun(engine, id, call.param('name'), await readJson(request, api.limits), options);
  return runResponse(call, await redactRun(call, run));
}

export async function postResume(call: Call): Promise<Response> {
  const { id } = await permittedRun(call);
  const { idempotencyKey } = keyedBy(call.request.headers.get('idempotency-key'));
  const run = await resumeRun(call.engine, id, { idempotencyKey, caller: call.caller });
  return runResponse(call, await redactRun(call, run));
}

/** Passes no abort signal, so the verb takes effect even if the caller disconnects. */
export async function postRunVerb(call: Call, verb: RunVerb): Promise<Response> {
  const { id } = await permittedRun(call);
  const reason = reasonIn(await readJson(call.request, call.api.limits), call.action);
  return runResponse(call, await redactRun(call, await RUN_VERBS[verb](call.engine, id, { reason })));
}

async function runAfterWait(call: Call): Promise<Run> {
  const execution = await permittedRun(call);
  if (execution.phase !== 'open' || waitMsOf(call) === 0) return fullRun(call.engine, execution, call.signal);
  return asWait(call, () => runAfterPreferredWait(call, execution.id));
}

function reasonIn(body: unknown, action: string): string | undefined {
  if (body === undefined || body === null) return undefined;
  const isObject = typeof body === 'object' && !Array.isArray(body);
  const reason = isObject ? ((body as { reason?: unknown }).reason ?? undefined) : body;
  if (isObject && (reason === undefined || typeof reason === 'string')) return reason;
  throw new OutlastError(
    'invalid_request',
    `The ${isObject ? 'reason' : 'body'} of a ${action} cannot be ${show(reason)}.`,
    {
      fix: 'Send no body, or one such as {"reason":"No longer needed."}.',
    },
  );
}
