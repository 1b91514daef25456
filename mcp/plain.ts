/** What a client without the Tasks extension gets: a short wait for the result, and tools to get and cancel a run. */
import type {
  CallToolRequestParams,
  CallToolResult,
  Progress,
  ServerContext,
  Tool,
} from '@modelcontextprotocol/server';
import { watchRun } from '../client/status/watch.js';
import { isFinished, isPaused, type Run } from '../contract/run.js';
import type { Call } from '../http/call.js';
import { logServerError, statusOfError } from '../http/problems.js';
import { invalidArguments } from './arguments.js';
import { nextProgress } from './progress.js';
import { CANCEL_RUN, GET_RUN, toolResultOf } from './results.js';
import { callRoute, withResult } from './routes.js';

const ID = { type: 'string', description: "The run's id, as the tool that started it returned it." };

export const RUN_TOOLS: Tool[] = [
  {
    name: GET_RUN,
    description:
      'Waits briefly for a run that another tool started, and returns its result, or else its status. Call it again until the status is succeeded, failed or canceled.',
    inputSchema: {
      type: 'object',
      properties: { id: ID, wait: { type: 'boolean', description: 'false returns the status at once.' } },
      required: ['id'],
    },
    annotations: { readOnlyHint: true },
  },
  {
    name: CANCEL_RUN,
    description: 'Cancels a run that another tool started. Its steps stop, and its rollbacks run.',
    inputSchema: {
      type: 'object',
      properties: { id: ID, reason: { type: 'string', description: 'Why the run is canceled.' } },
      required: ['id'],
    },
    annotations: { idempotentHint: true },
  },
];

export function actionOfTool(name: string): 'read' | 'cancel' | 'start' {
  if (name === GET_RUN) return 'read';
  return name === CANCEL_RUN ? 'cancel' : 'start';
}

export async function callRunTool(
  call: Call,
  { name, arguments: { id, wait, reason } = {} }: CallToolRequestParams,
  context: ServerContext,
  waitMs: number,
): Promise<CallToolResult> {
  if (typeof id !== 'string' || id === '') throw invalidArguments([{ path: 'id', message: "Expected a run's id" }]);
  if (name === CANCEL_RUN) {
    // The call has succeeded even though a canceled run has an error.
    return { ...toolResultOf(await callRoute(call, 'cancelRun', { path: { id }, body: { reason } })), isError: false };
  }
  if (typeof (wait ?? true) !== 'boolean') throw invalidArguments([{ path: 'wait', message: 'Expected a boolean' }]);
  const run = await callRoute(call, 'getRun', { path: { id } });
  // If the caller has been told that the run needs a person, returning at once would make it poll without a pause.
  const isNews = needsPerson(run) ? isFinished : hasNews;
  return toolResultOf(await withResult(call, await follow(call, run, context, wait === false ? 0 : waitMs, isNews)));
}

/** Returns the result of a call that has started a run. */
export async function callPlainly(
  call: Call,
  started: Run,
  context: ServerContext,
  waitMs: number,
): Promise<CallToolResult> {
  try {
    // A caller may be allowed to start a run but not to read it.
    const run = await callRoute(call, 'getRun', { path: { id: started.id } });
    return toolResultOf(await withResult(call, await follow(call, run, context, waitMs, hasNews)));
  } catch (error) {
    // The run is stored. An error would suggest that it is not, and the caller would start another.
    if (!call.signal.aborted && !statusOfError(error)) logServerError(error, call.api.logger, 'start');
    return toolResultOf(started);
  }
}

function needsPerson(run: Run): boolean {
  return isPaused(run) || (run.waitingFor ?? []).some(({ id }) => id !== undefined);
}

function hasNews(run: Run): boolean {
  return isFinished(run) || needsPerson(run);
}

/** Sends progress notifications until `isNews` holds or the time is up, and returns the run's last state. */
async function follow(
  { api, engine }: Call,
  first: Run,
  { mcpReq }: ServerContext,
  waitMs: number,
  isNews: (run: Run) => boolean,
): Promise<Run> {
  if (waitMs === 0 || isNews(first)) return first;
  const progressToken = mcpReq._meta?.progressToken;
  const release = api.holdOpen();
  const over = new AbortController();
  const stop = (): void => over.abort();
  const timer = setTimeout(stop, waitMs);
  mcpReq.signal.addEventListener('abort', stop);
  let run = first;
  let last: Progress | undefined;
  try {
    for await (run of watchRun(engine, first.id, over.signal)) {
      if (isNews(run)) break;
      const next = nextProgress(last, run);
      if (!next || progressToken === undefined) continue;
      last = next;
      await mcpReq.notify({ method: 'notifications/progress', params: { progressToken, ...next } });
    }
  } catch (error) {
    if (!over.signal.aborted) throw error;
  } finally {
    clearTimeout(timer);
    mcpReq.signal.removeEventListener('abort', stop);
    release();
  }
  return run;
}
