import { type Duration, toMs } from '../duration.js';
import { show } from '../../common/text.js';
import * as is from './rules.js';

/**
 * Runs whose inputs give the same text count together. Any text will do. It runs once per start, and if it throws the
 * start is refused.
 * @default all runs of the operation count together
 */
type Key<Input> = (input: Input) => string;

/** `Input` is what the input schema gives, and `Given` what it takes. */
export interface FlowOptions<Input, Given> {
  /** At most `limit` runs per key at once, over all workers, first come first served. A run that waits keeps its place. */
  concurrency?: {
    limit: number;
    key?: Key<Input>;
    /**
     * Runs that may wait per key. Further ones get `queue_full`.
     * @default no limit
     */
    maxQueued?: number;
  };
  /**
   * While a run is unfinished, another start with its key gets that run (`'join'`), is refused with `already_running`
   * (`'reject'`), or cancels it and begins once it has rolled back (`'replace'`).
   */
  singleton?: { mode: 'join' | 'reject' | 'replace'; key?: Key<Input> };
  /** Only the last start does the work, once starts have stopped for `quiet`, or `atMost` after the first. */
  debounce?: { quiet: Duration; key?: Key<Input>; atMost?: Duration };
  /** Starts a run on a timetable. A tick is skipped while the one before is unfinished. */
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
