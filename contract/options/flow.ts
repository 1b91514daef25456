import { type Duration, toMs } from '../duration.js';
import { show } from '../../common/text.js';
import * as is from './rules.js';

/**
 * Returns the key of a run, which may be any string. It is called once per start. If it throws, the start is rejected.
 */
type Key<Input> = (input: Input) => string;

/**
 * The options that control when runs begin. `Input` is what the input schema returns, and `Given` is what it accepts.
 */
export interface FlowOptions<Input, Given> {
  /**
   * Limits how many runs are in progress at once, across all workers. Further runs queue, and begin in the order that
   * they were started. A run still counts while it sleeps or waits.
   * @default no limit
   */
  concurrency?: {
    /** How many runs with the same key may be in progress at once. */
    limit: number;
    /**
     * Returns the key of a run, such as a customer's id. Each key has its own limit and queue.
     * @default all runs of the operation share one key
     */
    key?: Key<Input>;
    /**
     * How many runs with the same key may queue. Further starts fail with `queue_full`.
     * @default no limit
     */
    maxQueued?: number;
  };
  /**
   * Allows only one unfinished run per key. `mode` says what a second start does. `'join'` returns the existing run,
   * `'reject'` throws `already_running`, and `'replace'` cancels the existing run and begins once that has rolled back.
   * Without `key`, all runs of the operation share one key.
   * @default none
   */
  singleton?: { mode: 'join' | 'reject' | 'replace'; key?: Key<Input> };
  /**
   * Runs only the last of a burst of starts. The work begins when no start has come for `quiet`, or `atMost` after the
   * first start, if you set that. Without `key`, all runs of the operation share one key.
   * @default none
   */
  debounce?: { quiet: Duration; key?: Key<Input>; atMost?: Duration };
  /**
   * Starts runs on a schedule, with `input` as their input. Set either `cron`, with an IANA `timezone` (UTC by
   * default), or `every`. A scheduled start is skipped while the previous one's run is unfinished.
   * @default none
   */
  schedule?: ({ cron: string; timezone?: string; every?: never } | { every: Duration; cron?: never }) & {
    input?: Given;
  };
}

export const flowRules: Record<keyof FlowOptions<never, never>, is.Rule> = {
  concurrency: is.fields({ limit: is.count(1), key: is.callable, maxQueued: is.count(0) }, ['limit']),
  singleton: is.fields({ mode: is.oneOf('join', 'reject', 'replace'), key: is.callable }, ['mode']),
  debounce: is.fields({ quiet: is.duration(1), key: is.callable, atMost: is.duration(1) }, ['quiet']),
  schedule: is.fields({ cron: is.text, every: is.duration(1000), timezone: is.text, input: is.anything }),
};

/** Takes options that have passed `flowRules`. */
export function checkFlow(options: FlowOptions<never, unknown>, owner: string): void {
  const { concurrency, singleton, debounce, schedule } = options;
  const refuse = (what: string, fix: string): never => {
    throw is.badOption(`In ${owner}, ${what}.`, fix);
  };
  if (singleton && debounce) {
    refuse(
      '"singleton" and "debounce" both say what a second start does',
      'Keep one. For debounced runs that never overlap, use "debounce" with concurrency: { limit: 1 }.',
    );
  }
  if (singleton && !singleton.key && concurrency) {
    refuse(
      '"singleton" allows one run in all, so "concurrency" has nothing to limit',
      'Remove one, or give "singleton" a key.',
    );
  }
  if (debounce?.atMost !== undefined && toMs(debounce.atMost) < toMs(debounce.quiet)) {
    refuse(`"atMost" (${show(debounce.atMost)}) is shorter than "quiet" (${show(debounce.quiet)})`, 'Make it longer.');
  }
  if (schedule && (schedule.cron === undefined) === (schedule.every === undefined)) {
    refuse('"schedule" needs exactly one of "cron" and "every"', "Write { cron: '0 3 * * *' } or { every: '5m' }.");
  }
  if (schedule?.every !== undefined && 'timezone' in schedule && schedule.timezone !== undefined) {
    refuse('"timezone" means nothing to "every"', 'Remove it, or use "cron".');
  }
}
