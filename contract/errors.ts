import type { Duration } from './duration.js';
import type { ErrorCode } from './error-codes.js';
import { delayIn } from './retry-after.js';
import { compact } from '../common/compact.js';

/** One fault in an input. `path` is dotted, as in `items.0.sku`, and empty for the input as a whole. */
export interface Issue {
  path: string;
  message: string;
}

/** An error as JSON carries it. */
export interface RunError {
  /** One of Outlast's own, or one of yours. */
  code: ErrorCode | (string & {});
  message: string;
  fix?: string;
  issues?: Issue[];
}

export interface OutlastErrorOptions {
  /** Thrown from a step, `false` fails it at once, with no further attempt. */
  retry?: boolean;
  /**
   * Thrown from a step, when to make the next attempt, in place of the backoff: a duration, a `Date`, or the text of a
   * `Retry-After` header, in which digits are seconds. A number is milliseconds. `null`, or text that is none of these,
   * leaves the backoff in force.
   *
   * @example
   * new OutlastError('busy', 'Try later.', { retryAfter: response.headers.get('retry-after') })
   */
  retryAfter?: Duration | Date | (string & {}) | null;
  /** What the reader can do about it. */
  fix?: string;
  issues?: Issue[];
  /** The run that failed, or that stands in the way. */
  runId?: string;
  cause?: unknown;
}

/** Marks instances, because an app, its bundle and a test runner can each load a copy of the class. */
export const errorBrand = Symbol.for('outlast.error');

/** Every error that Outlast raises or carries. `code` is stable; `message` and `fix` are for people. */
export class OutlastError extends Error {
  override readonly name: string = 'OutlastError';
  /** One of Outlast's own, or one of yours. */
  readonly code: ErrorCode | (string & {});
  declare readonly retry?: boolean;
  declare readonly retryAfter?: Duration;
  declare readonly fix?: string;
  declare readonly issues?: Issue[];
  declare readonly runId?: string;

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

  static override [Symbol.hasInstance](value: unknown): boolean {
    if (this !== OutlastError) return Function.prototype[Symbol.hasInstance].call(this, value);
    return typeof value === 'object' && value !== null && errorBrand in value;
  }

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
