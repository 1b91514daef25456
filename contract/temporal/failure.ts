import {
  ActivityFailure,
  ApplicationFailure,
  CancelledFailure,
  ChildWorkflowFailure,
  TerminatedFailure,
  TimeoutFailure,
} from '@temporalio/common';
import type { ErrorCode } from '../errors/codes.js';
import { errorFrom, OutlastError, type RunError } from '../errors/outlast-error.js';
import { cameThroughTemporal, looksLikeAClass } from '../temporal-internals/failure-shapes.js';
import { causeLines, restoreCause, summarizeCause } from '../values/causes.js';
import { compact } from '../../common/compact.js';
import { isError } from '../../common/value-kinds.js';
import { clip, messageOf } from '../../common/text.js';
import { BUILT_IN, type SavedRef, type StepReply } from './formats.js';

/** The type of a failure that only asks Temporal for another attempt, although the step has not failed. */
const POSTPONED = `${BUILT_IN}postponed`;

/** What a step tells its run besides how it ended. */
export interface StepNotes extends Omit<StepReply, 'result'> {
  /** What a step that failed or was canceled had saved. Pass it as the `from` of a call that continues the work. */
  saved?: SavedRef;
  /** The step has run out of attempts, of which this was the last, and its run should pause instead of throwing. */
  pause?: { attempt: number };
  /** A local step's worker has stopped. The run calls the step again, and counts no attempt. */
  handedOver?: true;
}

/** The first of a failure's details. */
interface Details extends Pick<OutlastError, 'fix' | 'issues' | 'retry' | 'retryAfter'>, StepNotes {
  /** It is set only for a code that would be mistaken for the name of a class. */
  code?: string;
  /** What `summarizeCause` returns. */
  cause?: unknown;
}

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
  const final = retryInMs === undefined;
  const cause = summarizeCause(causeOf(error));
  const details: Details = compact({
    ...rest,
    retry: error.retry,
    retryAfter: error.retryAfter,
    code: looksLikeAClass(code) ? code : undefined,
    // Only a final failure reaches the operation, and any other must stay within Temporal's 4 KiB.
    cause: final ? cause : undefined,
  });
  const failure = ApplicationFailure.create({
    type: code,
    message,
    details: Object.keys(details).length > 0 ? [details] : undefined,
    nonRetryable: final,
    nextRetryDelay: retryInMs,
    cause: asFailures(cause, final ? Infinity : 3),
  });
  const stack = [(error.cause as Error | undefined)?.stack, error.stack].find((text) => typeof text === 'string');
  failure.stack = clip(stack ?? '', final ? 1500 : 1000);
  return failure;
}

/** Returns the error's cause, unless that is only the Temporal failure which transported the error. */
export function causeOf({ cause, message }: OutlastError): unknown {
  return cause instanceof ApplicationFailure && cause.message === message && cameThroughTemporal(cause)
    ? undefined
    : cause;
}

/**
 * Returns a line of text for each cause, if there are any, because a log entry from the sandbox cannot hold an `Error`.
 */
export function causesOf(error: OutlastError): string[] | undefined {
  const lines = causeLines(summarizeCause(causeOf(error)));
  return lines.length > 0 ? lines : undefined;
}

/** The chain of causes as Temporal's UI and other SDKs show it. */
function asFailures(summary: unknown, most: number): Error | undefined {
  if (summary === undefined || most === 0) return undefined;
  const { name, message, code, cause } = Object(summary) as Record<string, string | undefined>;
  const text = message || (causeLines(summary)[0] ?? '');
  const failure = ApplicationFailure.create({
    type: clip(String(name ?? 'Error'), 50),
    message: clip(code === undefined || text.includes(code) ? text : `${text} (${code})`, 150),
    cause: asFailures(cause, most - 1),
  });
  return Object.assign(failure, { stack: '' });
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

/**
 * Anything thrown, by a user's code or by Temporal, as an `OutlastError`. `fallbackCode` is for what has no code. With
 * `asFirstRelease` it reads no more of a failure than that release did.
 */
export function toOutlastError(thrown: unknown, fallbackCode: ErrorCode, asFirstRelease = false): OutlastError {
  if (thrown instanceof OutlastError) return thrown;
  if ((thrown instanceof ActivityFailure || thrown instanceof ChildWorkflowFailure) && thrown.cause) {
    return toOutlastError(thrown.cause, fallbackCode, asFirstRelease);
  }
  const cause = thrown;
  if (thrown instanceof ApplicationFailure) {
    const { fix, issues, retry, retryAfter, ...rest } = (thrown.details?.[0] ?? {}) as Details;
    // If the failure has not come through Temporal, the user made it, and its other details are the user's own.
    const added = asFirstRelease || !cameThroughTemporal(thrown) ? {} : rest;
    const { type, message } = thrown;
    const code = type && (!looksLikeAClass(type) || added.code === type) ? type : fallbackCode;
    return errorFrom({ code, message, fix, issues }, { retry, retryAfter, cause: restoreCause(added.cause) ?? cause });
  }
  if (thrown instanceof CancelledFailure) return new OutlastError('canceled', 'It was canceled.', { cause });
  if (thrown instanceof TerminatedFailure) return new OutlastError('terminated', 'It was terminated.', { cause });
  if (thrown instanceof TimeoutFailure) {
    return thrown.timeoutType === 'HEARTBEAT'
      ? new OutlastError('worker_lost', 'The worker that ran the step stopped answering.', { cause })
      : new OutlastError('step_timeout', thrown.message, { cause });
  }
  return new OutlastError(fallbackCode, describeThrown(thrown), { cause });
}

/** A thrown object that is not an `Error` may have no message, and would otherwise appear as `[object Object]`. */
function describeThrown(thrown: unknown): string {
  if (typeof thrown !== 'object' || thrown === null || isError(thrown)) return messageOf(thrown);
  const { message } = thrown as { message?: unknown };
  if (typeof message === 'string' && message !== '') return message;
  // Callers can read the message, so it includes only the top-level scalar fields.
  const fields = Object.entries(summarizeCause(thrown) ?? {}).filter(([, value]) => typeof value !== 'object');
  return `An object was thrown: ${JSON.stringify(Object.fromEntries(fields))}`;
}

/** Lets a step's notes travel with its final failure or its cancel, as they do with its result. */
export function withNotes(failure: Error, notes: StepNotes): Error {
  if (Object.keys(notes).length === 0) return failure;
  const [first = {}] = (failure as ApplicationFailure).details ?? [];
  return Object.assign(failure, { details: [{ ...(first as object), ...notes }] });
}

export function notesIn(thrown: unknown): StepNotes {
  // The failure of a local step is not wrapped.
  const failure = (thrown instanceof ActivityFailure ? thrown.cause : thrown) as ApplicationFailure | undefined;
  return (failure?.details?.[0] as Details | undefined) ?? {};
}
