/** The Tasks extension. A task is a run, and its id is the run's id, so there is nothing to store. */
import { inputResponse, type InputResponses } from '@modelcontextprotocol/server';
import type { DetailedTask, Task, TaskStatus, TaskStore } from '@modelcontextprotocol/server/ext/tasks';
import { listQuestions } from '../client/status/questions.js';
import { hasCode, OutlastError } from '../contract/errors/outlast-error.js';
import { isFinished, type Question, type Run } from '../contract/run.js';
import { show } from '../common/text.js';
import type { Action, Call } from '../http/call.js';
import { jsonSchemaOf } from '../http/schemas.js';
import { asProtocolError } from './errors.js';
import { type Form, formOf } from './form.js';
import { statusMessageOf, toolResultOf } from './results.js';
import { callRoute, withResult } from './routes.js';

const POLL_INTERVAL_MS = 1000;

/** `withForms` says whether the client can put a question to its user. */
export function taskStore(call: Call, withForms: boolean): TaskStore {
  const refuse = (action: Action): ((error: unknown) => Promise<never>) => asProtocolError({ ...call, action });
  const read = (id: string): Promise<Run> => callRoute(call, 'getRun', { path: { id } });
  const get = async (id: string): Promise<DetailedTask> => detailedTask(call, await read(id), withForms);
  const update = async (id: string, responses: InputResponses): Promise<void> =>
    answer(call, await read(id), responses);
  return {
    create: async ({ context }) => taskOf(context?.run as Run),
    get: (id) => get(id).catch(refuse('read')),
    update: (id, responses) => update(id, responses).then(() => true, refuse('signal')),
    cancel: (id) => callRoute(call, 'cancelRun', { path: { id } }).then(() => true, refuse('cancel')),
  };
}

/** A run that failed is `completed`, with a tool error as its result. MCP keeps `failed` for errors of the protocol. */
function statusOf(run: Run): TaskStatus {
  if (!isFinished(run)) return 'working';
  return run.status === 'canceled' ? 'cancelled' : 'completed';
}

function taskOf(run: Run): Task {
  return {
    taskId: run.id,
    status: statusOf(run),
    statusMessage: statusMessageOf(run),
    createdAt: run.createdAt,
    lastUpdatedAt: run.finishedAt ?? new Date().toISOString(),
    ttlMs: null,
    pollIntervalMs: POLL_INTERVAL_MS,
  };
}

async function detailedTask(call: Call, run: Run, withForms: boolean): Promise<DetailedTask> {
  const task = taskOf(run);
  if (task.status === 'completed')
    return { ...task, status: 'completed', result: toolResultOf(await withResult(call, run)) };
  const questions = withForms ? await offeredQuestions(call, run) : [];
  if (questions.length === 0) return task as DetailedTask;
  const requests = questions.map(({ question, form: { requestedSchema } }) => [
    question.id,
    { method: 'elicitation/create', params: { mode: 'form', message: messageOf(run, question), requestedSchema } },
  ]);
  return { ...task, status: 'input_required', inputRequests: Object.fromEntries(requests) };
}

function messageOf({ operation }: Run, { name, request }: Question): string {
  if (typeof request === 'string') return request;
  const details = request === undefined ? '' : `\n${JSON.stringify(request, null, 2)}`;
  return `"${operation}" needs an answer to "${name}".${details}`;
}

/** Returns the open questions whose signals the contract lists under `mcp`. The caller has been allowed to read the run. */
async function offeredQuestions(call: Call, run: Run): Promise<{ question: Question; form: Form }[]> {
  const { mcp, signals } = call.api.operations.get(run.operation) ?? {};
  const names = mcp?.signals ?? [];
  if (names.length === 0 || isFinished(run)) return [];
  const questions = (await listQuestions(call.engine, run.id, call.signal)).filter(({ name }) => names.includes(name));
  return Promise.all(
    questions.map(async (question) => ({
      question,
      form: formOf(await jsonSchemaOf(signals?.[question.name], 'input'), call.api.limits.jsonDepth),
    })),
  );
}

/**
 * As the extension specifies, a response to a request that is no longer open is ignored. A form that the user declined or
 * dismissed has no payload, so its question stays open.
 */
async function answer(call: Call, run: Run, responses: InputResponses): Promise<void> {
  for (const { question, form } of await offeredQuestions(call, run)) {
    if (!Object.hasOwn(responses, question.id)) continue;
    const response = inputResponse(responses, question.id);
    if (response.kind !== 'elicit') {
      throw new OutlastError('invalid_request', `The response to ${show(question.id)} is not the result of a form.`, {
        fix: 'Send one such as {"action":"accept","content":{…}}.',
      });
    }
    if (response.action !== 'accept') continue;
    const path = { id: run.id, name: question.name };
    const body = form.payloadOf(response.content ?? {});
    await callRoute(call, 'signal', { path, query: { to: question.id }, body }).catch((error: unknown) => {
      if (!hasCode(error, 'not_waiting')) throw error;
    });
  }
}
