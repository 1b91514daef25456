/** How a call of an external step is recognized in Temporal, and what its failures mean. */
import { ActivityFailure, ApplicationFailure, TimeoutFailure } from '@temporalio/common';
import { OutlastError } from '../errors/outlast-error.js';

/**
 * The activity's id, which is a format. It has the call's number, because the arguments have no room for that. A replay
 * compares it, so the bare result of an external step is never read as the reply of an ordinary one, or the reverse.
 */
export function externalId(name: string, nth: number): string {
  return `external-${nth}-${name}`;
}

/** Returns the number of the call, or `undefined` if the activity is not an external step. */
export function externalNthIn(activityId?: string | null): number | undefined {
  const digits = /^external-(\d+)-/.exec(activityId ?? '')?.[1];
  return digits === undefined ? undefined : Number(digits);
}

/** Stands for a value from an external step that cannot be decoded. Throwing instead would stall its run for good. */
export class Unreadable {
  constructor(readonly why: string) {}
}

export function unreadableResult(name: string, { why }: Unreadable): OutlastError {
  return new OutlastError('invalid_value', `The result of the external step "${name}" is not JSON: ${why}`, {
    fix: 'Return plain JSON from the activity, with no NaN or Infinity.',
    retry: false,
  });
}

/**
 * The error of an external step that failed or timed out, or `undefined` for anything else, such as a cancel. The
 * failure's details belong to the activity's author, so nothing is read from them.
 */
export function externalError(name: string, thrown: unknown): OutlastError | undefined {
  const cause = thrown instanceof ActivityFailure ? thrown.cause : thrown;
  if (cause instanceof TimeoutFailure) {
    return cause.timeoutType === 'HEARTBEAT'
      ? new OutlastError('worker_lost', `The external step "${name}" sent no heartbeat in time.`, {
          fix: 'Check its worker. The activity must send heartbeats itself, more often than "heartbeatTimeout".',
          cause,
        })
      : new OutlastError('step_timeout', `The external step "${name}" did not finish within its timeout.`, {
          fix: 'Check that its worker is still running, or raise "timeout".',
          cause,
        });
  }
  if (!(cause instanceof ApplicationFailure)) return undefined;
  const { type, message, nonRetryable } = cause;
  const options = { retry: nonRetryable ? false : undefined, cause };
  // A type such as `card_declined` was chosen as a code. Others are the names of classes, in whichever language.
  if (type && /^[a-z][a-z0-9_]*_[a-z0-9_]*$|^[a-z]+$/.test(type))
    return new OutlastError(type, message || type, options);
  return new OutlastError('step_failed', [type, message].filter(Boolean).join(': ') || `"${name}" failed.`, options);
}
