import {
  ActivityFailure,
  ApplicationFailure,
  CancelledFailure,
  ChildWorkflowFailure,
  TerminatedFailure,
  TimeoutFailure,
} from '@temporalio/common';
import { errorFrom, OutlastError, type RunError } from '../errors.js';
import type { Progress } from '../progress.js';
import { compact } from '../values/compact.js';
import { clip, messageOf } from '../values/text.js';
import { BUILT_IN } from './formats.js';

/** The type of a failure that only asks Temporal for another attempt, and is no error of the step's. */
const POSTPONED = `${BUILT_IN}postponed`;

/** An error as it is stored. Temporal replaces a pending step's failure once it is over 4 KiB, so this is kept short. */
export function toRunError({ code, message, fix, issues }: RunError): RunError {
  return compact({
    code: clip(String(code), 100),
    message: clip(message, 1000),
    fix: fix && clip(fix, 400),
    issues: issues?.slice(0, 20).map((issue) => ({ path: clip(issue.path, 100), message: clip(issue.message, 200) })),
  });
}

/** With `retryInMs` Temporal tries again after that long; without it the failure is final. */
export function toFailure(error: OutlastError, retryInMs?: number): ApplicationFailure {
  const { code, message, ...rest } = toRunError(error);
  const details = compact({ ...rest, retry: error.retry, retryAfter: error.retryAfter });
  const failure = ApplicationFailure.create({
    type: code,
    message,
    details: Object.keys(details).length > 0 ? [details] : undefined,
    nonRetryable: retryInMs === undefined,
    nextRetryDelay: retryInMs,
  });
  failure.stack = clip((error.cause as Error | undefined)?.stack ?? error.stack ?? '', 1500);
  return failure;
}

export function postponed(why: string, retryInMs: number): ApplicationFailure {
  const options = {
    type: POSTPONED,
    message: why,
    nextRetryDelay: Math.max(1, retryInMs),
    category: 'BENIGN' as const,
  };
  return Object.assign(ApplicationFailure.create(options), { stack: '' });
}

export function isPostponed(failure: unknown): boolean {
  return failure instanceof ApplicationFailure && failure.type === POSTPONED;
}

/** Anything thrown, by a user's code or by Temporal, as an `OutlastError`. `fallbackCode` is for what has no code. */
export function toOutlastError(thrown: unknown, fallbackCode: string): OutlastError {
  if (thrown instanceof OutlastError) return thrown;
  if ((thrown instanceof ActivityFailure || thrown instanceof ChildWorkflowFailure) && thrown.cause) {
    return toOutlastError(thrown.cause, fallbackCode);
  }
  const cause = thrown;
  if (thrown instanceof ApplicationFailure) {
    const [first] = thrown.details ?? [];
    const { fix, issues, retry, retryAfter } = (first ?? {}) as Partial<OutlastError>;
    // Temporal's SDK names a foreign error's class as its type, and a class is not one of our codes.
    const code = thrown.type && !thrown.type.endsWith('Error') ? thrown.type : fallbackCode;
    return errorFrom({ code, message: thrown.message, fix, issues }, { retry, retryAfter, cause });
  }
  if (thrown instanceof CancelledFailure) return new OutlastError('canceled', 'It was canceled.', { cause });
  if (thrown instanceof TerminatedFailure) return new OutlastError('terminated', 'It was terminated.', { cause });
  if (thrown instanceof TimeoutFailure) {
    return thrown.timeoutType === 'HEARTBEAT'
      ? new OutlastError('worker_lost', 'The worker that ran the step stopped answering.', { cause })
      : new OutlastError('step_timeout', thrown.message, { cause });
  }
  return new OutlastError(fallbackCode, messageOf(thrown), { cause });
}

/** Lets a step's last progress travel with its final failure or its cancel, as it does with its result. */
export function withProgress(failure: Error, progress: Progress): Error {
  const [first = {}] = (failure as ApplicationFailure).details ?? [];
  return Object.assign(failure, { details: [{ ...(first as object), progress }] });
}

export function progressIn(thrown: unknown): Progress | undefined {
  const cause = thrown instanceof ActivityFailure ? (thrown.cause as ApplicationFailure | undefined) : undefined;
  return (cause?.details?.[0] as { progress?: Progress } | undefined)?.progress;
}
