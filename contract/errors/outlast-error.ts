import type { Duration } from '../duration-type.js';
import type { ErrorCode } from './codes.js';
import { delayIn } from './retry-after.js';
import { compact } from '../../common/compact.js';

/** One validation error in a value. */
export interface Issue {
  /** Where the error is, as in `items.0.sku`. It is empty for the value as a whole. */
  path: string;
  /** What is wrong there. */
  message: string;
}

/** An error as plain JSON, as it appears in `run.error` and in HTTP responses. */
export interface RunError {
  /** A stable code to branch on: one of Outlast's, or one that your code threw. */
  code: ErrorCode | (string & {});
  /** What went wrong, for people to read. */
  message: string;
  /** What the reader can do about it. */
  fix?: string;
  /** The validation errors, if a value failed its schema. */
  issues?: Issue[];
}

/** The options of `new OutlastError()`. */
export interface OutlastErrorOptions {
  /**
   * If a step throws the error, `false` fails the step at once, with no further attempt.
   * @default true
   */
  retry?: boolean;
  /**
   * If a step throws the error, when to make the next attempt: a duration, a `Date`, or the text of a `Retry-After`
   * header. A number is milliseconds, but a string of digits is seconds, as in the header. `null` and text that cannot
   * be parsed are ignored.
   * @default the step's backoff
   *
   * @example
   * new OutlastError('busy', 'Try later.', { retryAfter: response.headers.get('retry-after') })
   */
  retryAfter?: Duration | Date | (string & {}) | null;
  /**
   * What the reader can do about the error.
   * @default none
   */
  fix?: string;
  /**
   * The validation errors, if a value was invalid.
   * @default none
   */
  issues?: Issue[];
  /**
   * The id of the run that failed, or that the call conflicts with.
   * @default none
   */
  runId?: string;
  /**
   * The error that led to this one.
   * @default none
   */
  cause?: unknown;
}

/** Marks instances, because an app, its bundle and a test runner can each load a copy of the class. */
export const errorBrand = Symbol.for('outlast.error');

/**
 * The class of every error that Outlast throws. Branch on `code`, which is stable; `message` and `fix` are for people.
 * Throw one from a step or an operation to fail with a code of your own.
 *
 * @example
 * throw new OutlastError('card_declined', 'The card was declined.', { retry: false });
 */
export class OutlastError extends Error {
  /** The name of the class. */
  override readonly name: string = 'OutlastError';
  /** A stable code to branch on: one of Outlast's, or one that your code threw. */
  readonly code: ErrorCode | (string & {});
  /** `false` if a step that throws this error is not retried. */
  declare readonly retry?: boolean;
  /** How long to wait before the next attempt. */
  declare readonly retryAfter?: Duration;
  /** What the reader can do about the error. */
  declare readonly fix?: string;
  /** The validation errors, if a value failed its schema. */
  declare readonly issues?: Issue[];
  /** The id of the run that failed, or that the call conflicts with. */
  declare readonly runId?: string;

  /** `code` is for programs to branch on, and `message` is for people to read. */
  constructor(
    code: ErrorCode | (string & {}),
    message: string,
    { cause, retryAfter, ...options }: OutlastErrorOptions = {},
  ) {
    super(message, cause === undefined ? undefined : { cause });
    this.code = code;
    // In a workflow bundle, the clock throws outside a run.
    const delay = retryAfter === undefined ? undefined : delayIn(retryAfter, Date.now());
    Object.assign(this, compact({ ...options, retryAfter: delay }));
    Object.defineProperty(this, errorBrand, { value: true });
  }

  /** Makes `instanceof OutlastError` true for an error from another copy of Outlast, too. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    if (this !== OutlastError) return Function.prototype[Symbol.hasInstance].call(this, value);
    return typeof value === 'object' && value !== null && errorBrand in value;
  }

  /** Returns the code, message, fix and issues. The cause and the stack are left out. */
  toJSON(): RunError {
    return compact({ code: this.code, message: this.message, fix: this.fix, issues: this.issues });
  }
}

export function errorFrom({ code, message, fix, issues }: RunError, options?: OutlastErrorOptions): OutlastError {
  return new OutlastError(code, message, { fix, issues, ...options });
}

export function hasCode(error: unknown, ...codes: RunError['code'][]): error is OutlastError {
  return error instanceof OutlastError && codes.includes(error.code);
}
