/** Turns a decision into the error that Temporal's SDK expects, and into a log line. */
import { CancelledFailure } from '@temporalio/common';
import type { Log } from '../../contract/log.js';
import { postponed, type StepNotes, toFailure, withNotes } from '../../contract/temporal/failure.js';
import { isError } from '../../common/value-kinds.js';
import type { Decision } from './decisions/decide.js';
import type { Outcome, Report } from './decisions/outcome.js';

/**
 * An activity reports everything except "complete" by throwing. The notes reach the run only if the report ends the
 * step.
 */
export function failureFor(report: Exclude<Report, { tell: 'complete' }>, notes: StepNotes = {}): Error {
  switch (report.tell) {
    case 'fail':
      return withNotes(toFailure(report.error), notes);
    case 'canceled':
      return withNotes(new CancelledFailure(report.message), notes);
    case 'retry':
      return toFailure(report.error, report.inMs);
    case 'postpone':
      return postponed(report.why, report.inMs);
  }
}

export function logOutcome(log: Log, outcome: Outcome, { next }: Decision, item?: number): void {
  if (outcome.kind === 'crashed') log.error(outcome.message);
  if (outcome.kind === 'notNow' && outcome.error) log.warn(outcome.why, { fix: outcome.error.fix });
  if (outcome.kind !== 'failed') return;
  const { error } = outcome;
  const retryInMs = next.tell === 'retry' ? next.inMs : undefined;
  const what = retryInMs === undefined ? 'The step failed' : 'An attempt failed';
  // If Outlast only wrapped the thrown error, the original has the more useful stack.
  const thrown = isError(error.cause) && error.cause.message === error.message ? error.cause : error;
  log.warn(`${what}: ${error.message}`, { code: error.code, retryInMs, item, error: thrown });
}
