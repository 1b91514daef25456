import { signalRun } from '../../client/control.js';
import { resumeRun } from '../../client/resume/paused.js';
import { RUN_VERBS } from '../../client/run-verbs.js';
import { countRuns } from '../../client/search/count.js';
import { listRuns } from '../../client/status/list.js';
import { listQuestions } from '../../client/status/questions.js';
import { fullRun } from '../../client/status/read.js';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { cursorIn, filterIn } from '../../contract/http/filter-query.js';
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
  const query = call.url.searchParams;
  const { operation, ...filter } = filterIn(query);
  const operations = await listedOperations(call, operation);
  // `listRuns` rejects an invalid limit, and quotes it as the caller sent it.
  const sent = query.get('limit') || undefined;
  const limit = (/^\d+$/.test(sent ?? '') ? Number(sent) : sent) as number | undefined;
  const request = { ...filter, operations, limit, cursor: cursorIn(query), signal: call.signal };
  const { runs, cursor } = await listRuns(call.engine, request, (run) => mayRead(call, run));
  return json(200, { runs: runs.map((run) => linked(call, run)), cursor });
}

/** A count includes runs that `authorize` is never shown, which is why only an operator may have one. */
export async function getRunCount(call: Call): Promise<Response> {
  const { operation, ...filter } = filterIn(call.url.searchParams);
  const operations = await listedOperations(call, operation, 'count');
  return json(200, { count: await countRuns(call.engine, { ...filter, operations, signal: call.signal }) });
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
