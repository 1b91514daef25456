import { type CallToolResult, ProtocolError, ProtocolErrorCode } from '@modelcontextprotocol/server';
import { hasCode, type RunError } from '../contract/errors/outlast-error.js';
import type { ProblemDetails } from '../contract/http/bodies.js';
import { compact } from '../common/compact.js';
import type { Call } from '../http/call.js';
import { isRefusal, problemOfError } from '../http/problems.js';
import { errorText } from './results.js';

/** A model reads a tool error, and can correct its call. Only an unknown tool is an error of the protocol. */
export async function asToolError(call: Call, thrown: unknown): Promise<CallToolResult> {
  if (hasCode(thrown, 'unknown_operation')) return asProtocolError(call)(thrown);
  const error = await publicError(call, thrown);
  return { isError: true, content: [{ type: 'text', text: errorText(error) }], structuredContent: { error } };
}

/** Returns a function that throws its argument as a JSON-RPC error, whose `data` is Outlast's error. */
export function asProtocolError(call: Call): (thrown: unknown) => Promise<never> {
  return async (thrown) => {
    const error = await publicError(call, thrown);
    const code = isRefusal(thrown) ? ProtocolErrorCode.InvalidParams : ProtocolErrorCode.InternalError;
    throw new ProtocolError(code, errorText(error), error);
  };
}

/** Returns what the HTTP API would tell a caller, so an internal error is logged and its message is withheld. */
async function publicError({ api, signal, action }: Call, thrown: unknown): Promise<RunError & { runId?: string }> {
  // Nobody is left to read the response, and a caller that disconnects is not an error to log.
  signal.throwIfAborted();
  const { error, fix, issues, runId } = (await problemOfError(thrown, api.logger, action).json()) as ProblemDetails;
  return compact({ ...error, fix, issues, runId });
}
