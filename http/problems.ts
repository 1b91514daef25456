import { OutlastError, type RunError } from '../contract/errors/outlast-error.js';
import type { ProblemDetails } from '../contract/http/bodies.js';
import type { Log } from '../contract/log.js';
import { type HeaderValues, json, RETRY_AFTER } from './responses.js';
import type { Action } from './call.js';

const STATUSES = new Map(
  Object.entries({
    invalid_request: 400,
    unauthorized: 401,
    forbidden: 403,
    unknown_route: 404,
    unknown_operation: 404,
    unknown_signal: 404,
    unknown_callback: 404,
    run_not_found: 404,
    file_not_found: 404,
    run_finished: 409,
    already_running: 409,
    cannot_resume: 409,
    not_waiting: 409,
    callback_expired: 410,
    too_large: 413,
    unsupported_media_type: 415,
    // These two are not 409, because HTTP clients retry a 409 or a 5xx, and a retry cannot change the outcome.
    invalid_input: 422,
    idempotency_conflict: 422,
    queue_full: 429,
    unavailable: 503,
    client_closed: 503,
  }),
);

const HEADERS: Record<number, HeaderValues> = {
  401: { 'WWW-Authenticate': 'Bearer' },
  429: RETRY_AFTER,
  503: RETRY_AFTER,
};

const INTERNAL_ERROR: RunError = {
  code: 'internal_error',
  message: 'The server failed to answer this request.',
  fix: "The cause is in the server's log.",
};

/**
 * Creates an error response as in RFC 9457, but without the numeric `status` field. Azure's poller (@azure/core-lro)
 * reads that field as the run's status, and throws because it is not a string.
 */
export function problem(
  status: number,
  { code, message, fix, issues, runId, credentialsRefused }: RunError & { runId?: string; credentialsRefused?: true },
  headers: HeaderValues = {},
): Response {
  const body: ProblemDetails = {
    type: `urn:outlast:error:${encodeURIComponent(code.toWellFormed())}`,
    title: code.replaceAll('_', ' ').replace(/^[a-z]/, (first) => first.toUpperCase()),
    detail: message,
    error: { code, message },
    fix,
    issues,
    runId,
    credentialsRefused,
  };
  return json(status, body, {
    'Content-Type': 'application/problem+json; charset=utf-8',
    ...HEADERS[status],
    ...headers,
  });
}

/** Returns the HTTP status of an error that the caller can act on, or `undefined` for an internal error. */
export function statusOfError(error: unknown): number | undefined {
  return error instanceof OutlastError ? STATUSES.get(error.code) : undefined;
}

/** Whether the request was definitely rejected. After any other error, Temporal may still have stored the start. */
export function isRefusal(error: unknown): boolean {
  return (statusOfError(error) ?? 500) < 500;
}

/** An internal error goes to the log, since its message may name paths and hosts. The caller gets only its code. */
export function problemOfError(error: unknown, logger: Log, action: Action): Response {
  const status = statusOfError(error);
  if (status) return problem(status, error as OutlastError);
  logServerError(error, logger, action);
  return problem(500, error instanceof OutlastError ? { ...INTERNAL_ERROR, code: error.code } : INTERNAL_ERROR);
}

/** Names the action and not the path, since a callback's path is a secret. */
export function logServerError(error: unknown, logger: Log, action: Action): void {
  const { stack, fix } = (error ?? {}) as Partial<OutlastError>;
  logger.error('A request failed.', { action, error: stack ?? String(error), ...(fix && { fix }) });
}
