/** Carries what a step threw from its own process to the worker's. */
import {
  errorFrom,
  type OutlastError,
  type OutlastErrorOptions,
  type RunError,
} from '../../contract/errors/outlast-error.js';
import { restoreCause, summarizeCause } from '../../contract/values/causes.js';
import { isError } from '../../common/value-kinds.js';
import { toStepError } from '../attempt/step-error.js';

export interface SentError {
  error: RunError;
  /** The cause is what `summarizeCause` returns. */
  options: Pick<OutlastErrorOptions, 'retry' | 'retryAfter' | 'cause'>;
  stack?: string;
}

export function toSentError(thrown: unknown): SentError {
  const error = toStepError(thrown);
  const options = { retry: error.retry, retryAfter: error.retryAfter, cause: summarizeCause(error.cause) };
  return { error: error.toJSON(), options, stack: isError(thrown) ? thrown.stack : undefined };
}

export function fromSentError({ error, options, stack }: SentError): OutlastError {
  const cause = restoreCause(options.cause);
  // An error of any other class becomes the cause of an `OutlastError`. The log and the history show the cause's stack.
  if (isError(cause) && cause.message === error.message) cause.stack = stack;
  return Object.assign(errorFrom(error, { ...options, cause }), { stack });
}
