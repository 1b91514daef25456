import { type Duration, isDuration, toMs } from '../duration.js';
import { parseRate, type Rate } from '../flow/rate.js';
import * as is from './rules.js';

export interface RetryOptions {
  /**
   * Tries in all, the first included. Only thrown errors and timeouts count: a crash or a deploy uses up none.
   * @default 5
   */
  attempts?: number;
  /**
   * The delay after the first failure. It doubles after each further one.
   * @default '1s'
   */
  initial?: Duration;
  /**
   * The longest delay.
   * @default '1m'
   */
  max?: Duration;
}

type RateText = `${number}/${string}`;

export interface StepOptions {
  /**
   * Histories record it, so set it to the old name when you rename the export while runs are in flight.
   * @default the export's name
   */
  name?: string;
  /** `false` is at most once: after a crash the step fails with `worker_lost`, and its outcome is unknown. */
  retry?: RetryOptions | false;
  /**
   * Of one attempt. Then `ctx.signal` aborts, and the attempt counts as failed with `step_timeout`.
   * @default none
   */
  timeout?: Duration;
  /**
   * Silence after which the worker counts as dead. Too low a value can leave two attempts running at once.
   * @default '15s'
   */
  heartbeatTimeout?: Duration;
  /**
   * Such as `'3/s'` or `'100/min'`: no window of that length sees more attempts start, over all workers. Steps with the
   * same `key` share one limit. `timeout` begins after the wait.
   * @default none
   */
  rateLimit?: RateText | { rate: RateText; key: string };
  /**
   * Runs the step in a child process, so that blocking code keeps its heartbeat and can be killed. Each attempt pays
   * for starting Node and loading the step's file.
   * @default false
   */
  isolate?: boolean;
  /**
   * For steps of under a second. It costs a fraction, but shows no progress, and a crash may repeat the last few.
   * @default false
   */
  local?: boolean;
}

/** A step's options with the defaults filled in, as plain JSON: the form that its stub carries into the sandbox. */
export interface StepPolicy {
  attempts: number;
  initialMs: number;
  maxMs: number;
  atMostOnce: boolean;
  timeoutMs?: number;
  heartbeatTimeoutMs: number;
  rateLimit?: Rate & { key?: string };
  isolate: boolean;
  local: boolean;
}

const retry = is.fields({ attempts: is.count(1), initial: is.duration(1), max: is.duration(1) });

const rate = is.rule("a rate such as '3/s', '100/min' or '20/10s'", (value) => parseRate(value) !== undefined);
const sharedRate = is.fields({ rate, key: is.text }, ['rate']);

export const stepRules: Record<keyof StepOptions, is.Rule> = {
  name: is.name,
  retry: (value, where) => value === false || retry(value, where),
  timeout: is.duration(1),
  heartbeatTimeout: is.duration(1000),
  rateLimit: (value, where) => (typeof value === 'object' ? sharedRate : rate)(value, where),
  isolate: is.flag,
  local: is.flag,
};

/** Takes options that have passed `stepRules`. */
export function policyOf(options: StepOptions): StepPolicy {
  const { retry = {}, timeout, heartbeatTimeout = '15s', rateLimit, isolate = false, local = false } = options;
  const clash = (retry === false && 'retry: false') || (isolate && 'isolate') || (rateLimit && 'rateLimit');
  if (local && clash) {
    throw is.badOption(`A step cannot have both "local" and "${clash}".`, 'Remove "local".');
  }
  const { attempts = 5, initial = '1s', max } = retry === false ? { attempts: 1 } : retry;
  const { rate, key } = typeof rateLimit === 'object' ? rateLimit : { rate: rateLimit, key: undefined };
  return {
    attempts,
    initialMs: toMs(initial),
    maxMs: max === undefined ? Math.max(60_000, toMs(initial)) : toMs(max),
    atMostOnce: retry === false,
    timeoutMs: timeout === undefined ? undefined : toMs(timeout),
    heartbeatTimeoutMs: toMs(heartbeatTimeout),
    rateLimit: rate && { ...(parseRate(rate) as Rate), key },
    isolate,
    local,
  };
}

/** The delay before the next attempt, or `undefined` if this failure was the last. `failures` counts this one. */
export function retryDelayMs(
  policy: StepPolicy,
  failures: number,
  error: { retry?: boolean; retryAfter?: Duration },
): number | undefined {
  if (error.retry === false || failures >= policy.attempts) return undefined;
  if (isDuration(error.retryAfter)) return Math.max(1, toMs(error.retryAfter));
  return Math.min(policy.initialMs * 2 ** (failures - 1), policy.maxMs);
}
