import { OutlastError, type RunError } from '../contract/errors.js';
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
    callback_expired: 410,
    too_large: 413,
    unsupported_media_type: 415,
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

/** RFC 9457, without its numeric `status`: Azure's poller takes that member for the run's, and throws. */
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

/** The HTTP status of an error that is the caller's to act on, or `undefined` for one of the server's own. */
export function statusOfError(error: unknown): number | undefined {
  return error instanceof OutlastError ? STATUSES.get(error.code) : undefined;
}

/** Short of a refusal, Temporal may have stored a start that failed all the same. */
export function isRefusal(error: unknown): boolean {
  return (statusOfError(error) ?? 500) < 500;
}

/** A fault of the server's own goes to the log, as its message may name paths and hosts. The caller gets its code. */
export function problemOfError(error: unknown, logger: Log, action: Action): Response {
  const status = statusOfError(error);
  if (status) return problem(status, error as OutlastError);
  logFault(error, logger, action);
  return problem(500, error instanceof OutlastError ? { ...INTERNAL_ERROR, code: error.code } : INTERNAL_ERROR);
}

/** Names the action and not the path, since a callback's path is a secret. */
export function logFault(error: unknown, logger: Log, action: Action): void {
  const { stack, fix } = (error ?? {}) as Partial<OutlastError>;
  logger.error('A request failed.', { action, error: stack ?? String(error), ...(fix && { fix }) });
}
