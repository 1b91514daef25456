import { ApplicationFailure, msOptionalToNumber } from '@temporalio/common';
import { errorFrom, OutlastError } from '../../contract/errors/outlast-error.js';
import { cameThroughTemporal } from '../../contract/temporal-internals/failure-shapes.js';
import { toOutlastError } from '../../contract/temporal/failure.js';

/** The process of an isolated step has died. */
export class StepCrash extends Error {}

/** What a step's code threw, as an `OutlastError` that says whether and when to try again. */
export function toStepError(thrown: unknown): OutlastError {
  const error = toOutlastError(thrown, 'step_failed');
  // A failure that came through Temporal, as from a workflow that the step awaited, is final only for that workflow.
  if (!(thrown instanceof ApplicationFailure) || cameThroughTemporal(thrown)) return error;
  return errorFrom(error, {
    retry: thrown.nonRetryable ? false : error.retry,
    retryAfter: msOptionalToNumber(thrown.nextRetryDelay ?? undefined) ?? error.retryAfter,
    cause: thrown,
  });
}

export function stepTimeout(name: string, timeout: string): OutlastError {
  return new OutlastError('step_timeout', `The step "${name}" took longer than ${timeout}.`, {
    fix: 'Raise its "timeout", or checkpoint so that each attempt has less to do.',
  });
}
