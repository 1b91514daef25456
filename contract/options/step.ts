import { type Duration, isDuration, toMs } from '../duration.js';
import { parseRate, type Rate } from '../flow/rate.js';
import { DEFAULT_QUEUE } from '../temporal/queues.js';
import * as is from './rules.js';

/** How often a step is retried, and how long it waits between attempts. */
export interface RetryOptions {
  /**
   * The number of attempts, including the first. Only thrown errors and timeouts count: a crash or a deploy uses none.
   * @default 5
   */
  attempts?: number;
  /**
   * The delay after the first failure. It doubles after each further failure.
   * @default '1s'
   */
  initial?: Duration;
  /**
   * The longest delay between attempts.
   * @default '1m', or `initial` if that is longer
   */
  max?: Duration;
}

type RateText = `${number}/${string}`;

/** The options of `step()`. `task()` takes them too. */
export interface StepOptions {
  /**
   * The step's name in statuses, logs and run histories. If you rename the export while runs are unfinished, set this
   * to the old name.
   * @default the export's name
   */
  name?: string;
  /**
   * How the step is retried when it throws or times out. With `false` it runs at most once: after a crash it fails with
   * `worker_lost`, and whether it took effect is unknown.
   * @default { attempts: 5, initial: '1s', max: '1m' }
   */
  retry?: RetryOptions | false;
  /**
   * What happens when the step has run out of attempts. With `'pause'` the step does not throw: its run waits, with
   * nothing rolled back, until `client.resume(id)` tries the step again from its checkpoint. The step still throws an
   * error that has `retry: false`, and it never pauses in a rollback or in a map with `onError: 'collect'`.
   * @default 'fail'
   */
  onFailure?: 'fail' | 'pause';
  /**
   * The time limit of one attempt. When it passes, `ctx.signal` aborts and the attempt fails with `step_timeout`.
   * @default none
   */
  timeout?: Duration;
  /**
   * How long a worker may send no heartbeat before it is presumed dead and the step is retried. Heartbeats are sent for
   * you. The minimum is one second, and too low a value can leave two attempts running at once.
   * @default '15s'
   */
  heartbeatTimeout?: Duration;
  /**
   * Limits how many attempts start in any window of time, across all workers, as in `'3/s'` or `'100/min'`. Steps with
   * the same `key` share one limit. The wait does not count toward `timeout`.
   * @default none
   */
  rateLimit?: RateText | { rate: RateText; key: string };
  /**
   * Runs the step in a child process, so that code which blocks the event loop still has heartbeats and can be killed.
   * Each attempt takes the extra time to start Node and load the step's file.
   * @default false
   */
  isolate?: boolean;
  /**
   * Runs the step in the worker that is running the operation, with much less overhead. Use it for steps that take
   * under a second. A local step shows no progress, and a crash may repeat the last few local steps. It cannot be
   * combined with `retry: false`, `isolate`, `rateLimit` or `queue`.
   * @default false
   */
  local?: boolean;
  /**
   * Runs the step only on workers that serve this queue, such as those started with `outlast worker --queue gpu`. The
   * name is private to the app. `outlast dev` and `createTestApp` serve every queue.
   * @default 'default', which is served by every worker that is given no queue
   */
  queue?: string;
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
  /** Only the worker that runs the step acts on it, so that a deploy can change it while runs are in flight. */
  pauses?: true;
  /** It is absent for the default queue. */
  queue?: string;
  /** The step is an ordinary Temporal activity. It has no `taskQueue` if a test app runs a replacement for it. */
  external?: { taskQueue?: string; sendsHeartbeats: boolean };
}

const retry = is.fields({ attempts: is.count(1), initial: is.duration(1), max: is.duration(1) });

const rate = is.rule("a rate such as '3/s', '100/min' or '20/10s'", (value) => parseRate(value) !== undefined);
const sharedRate = is.fields({ rate, key: is.text }, ['rate']);

export const stepRules: Record<keyof StepOptions, is.Rule> = {
  name: is.name,
  retry: (value, where) => value === false || retry(value, where),
  onFailure: is.oneOf('fail', 'pause'),
  timeout: is.duration(1),
  heartbeatTimeout: is.duration(1000),
  rateLimit: (value, where) => (typeof value === 'object' ? sharedRate : rate)(value, where),
  isolate: is.flag,
  local: is.flag,
  queue: is.name,
};

/** Takes options that have passed `stepRules`. */
export function policyOf(options: StepOptions): StepPolicy {
  const { retry = {}, timeout, heartbeatTimeout = '15s', rateLimit, isolate = false, local = false } = options;
  const queue = options.queue === DEFAULT_QUEUE ? undefined : options.queue;
  const clash =
    (retry === false && 'retry: false') || (isolate && 'isolate') || (rateLimit && 'rateLimit') || (queue && 'queue');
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
    pauses: options.onFailure === 'pause' || undefined,
    queue,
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
