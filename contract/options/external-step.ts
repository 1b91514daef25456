import type { Duration } from '../duration.js';
import * as is from './rules.js';
import { policyOf, type RetryOptions, type StepPolicy, stepRules } from './step.js';

/** The options of `externalStep()`. */
export interface ExternalStepOptions {
  /**
   * The name under which the other worker has registered the activity.
   * @default the export's name
   */
  name?: string;
  /** The Temporal task queue that the other worker polls, exactly as that worker spells it. */
  queue: string;
  /**
   * The time limit of one attempt, from when a worker takes it. Without `heartbeatTimeout`, it is also how long a crash
   * of that worker goes unnoticed.
   */
  timeout: Duration;
  /**
   * How Temporal retries the activity. Every attempt counts, including one that a crash ends. With `false` it runs at
   * most once.
   * @default { attempts: 5, initial: '1s', max: '1m' }
   */
  retry?: RetryOptions | false;
  /**
   * How long the activity may send no heartbeat before its attempt fails with `worker_lost`. Set it only if the
   * activity sends heartbeats itself.
   * @default none
   */
  heartbeatTimeout?: Duration;
}

const OWNER = { owner: 'externalStep()', path: [] };
/** Temporal's limit. */
const MAX_QUEUE_BYTES = 1000;
/** Temporal stores the number of attempts in 32 bits. */
const MAX_ATTEMPTS = 2 ** 31 - 1;

const isTaskQueue = (value: unknown): boolean =>
  typeof value === 'string' &&
  value !== '' &&
  value === value.trim() &&
  !value.startsWith('/_sys/') &&
  new TextEncoder().encode(value).length <= MAX_QUEUE_BYTES;

const { name, retry, heartbeatTimeout } = stepRules;
const rules: Record<keyof ExternalStepOptions, is.Rule> = {
  name,
  queue: is.rule("the task queue that the activity's worker polls, such as 'python'", isTaskQueue),
  timeout: (value, where) =>
    (value === undefined ? is.rule("a limit for one attempt, such as '5m'", () => false) : stepRules.timeout)(
      value,
      where,
    ),
  retry,
  heartbeatTimeout,
};

/** The options that only an Outlast worker could carry out, each with what to do instead. */
const INSTEAD: Record<string, string> = {
  onFailure: 'Catch the error in the operation, or resume the failed run with `outlast retry --resume`.',
  rateLimit: "Limit the rate in the activity's own worker.",
  isolate: 'Remove it.',
  local: 'Remove it.',
};

/** Throws if an option is wrong. */
export function externalPolicyOf(options: ExternalStepOptions): StepPolicy {
  for (const [option, fix] of Object.entries(INSTEAD)) {
    if (Object.hasOwn(Object(options), option)) {
      throw is.badOption(`externalStep() cannot have "${option}", because Outlast does not run the activity.`, fix);
    }
  }
  is.fields(rules, ['queue', 'timeout'])(options, OWNER);
  const { queue: taskQueue, ...rest } = options;
  const policy = policyOf(rest);
  return {
    ...policy,
    attempts: Math.min(policy.attempts, MAX_ATTEMPTS),
    // Temporal refuses a first delay that is longer than the longest.
    initialMs: Math.min(policy.initialMs, policy.maxMs),
    external: { taskQueue, sendsHeartbeats: options.heartbeatTimeout !== undefined },
  };
}
