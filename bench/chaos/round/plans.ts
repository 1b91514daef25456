import {
  CONCURRENCY,
  type Edition,
  EDITIONS,
  LARGE_LENGTH,
  MAP_ITEMS,
  PIECES,
  QUIET_MS,
  SIGNALS_PER_GENERATION,
} from '../app/terms.js';
import { digest, type Job } from '../log.js';
import { Dice } from './dice.js';

export interface Plan extends Job {
  operation: string;
  input: { n: number; [member: string]: unknown };
  cancelAfterMs?: number;
  /** Sends its start twice at once, and again when the run has ended. */
  duplicate?: boolean;
  /** The longest gap before each of its `signals`. */
  signalGapMs?: number;
}

/** The job that resumes a failed run has that run's number plus this. */
const RESUMING_JOB = 1_000_000;

/** So many signals, the last of which is a 0. That tells a run that no more will come. */
function signalsOf(length: number): number[] {
  return Array.from({ length }, (_, index) => (index + 1) % length);
}

interface Kind extends Partial<
  Pick<
    Plan,
    | 'operation'
    | 'outcomes'
    | 'lane'
    | 'debounce'
    | 'signals'
    | 'signalGapMs'
    | 'valueByEdition'
    | 'delayMs'
    | 'priority'
  >
> {
  input?: object;
  gives?: unknown;
  /** By default, one in eight is canceled. */
  cancel?: boolean;
  /** So many in a row, for an option that shows only when starts meet. */
  burst?: number;
  /** It comes only in the first of every so many passes through the kinds. */
  everyNthPass?: number;
}

/** The runs of a flow-control option have one of two keys, and it is also their `n`. */
function keyed(name: string, n: number, limit?: number): Kind {
  const lane = limit === undefined ? undefined : { key: `${name} ${n % 2}`, limit };
  return { input: { n: n % 2 }, gives: (n % 2) + 2, lane, burst: 3, cancel: false };
}

/** An operation of app/workflows/deployed.ts. */
function versioned(n: number, { closes = false } = {}): Kind {
  const received = signalsOf(3);
  const values = Object.entries(EDITIONS).map(([edition, { closing }]) => [
    edition,
    digest({ edition: Number(edition), n: n + (closes && closing ? 6 : 5), received }),
  ]);
  const valueByEdition = Object.fromEntries(values) as Record<Edition, string>;
  return { valueByEdition, signals: received, signalGapMs: 5000, cancel: false };
}

/** It fails or pauses in a step, a map or a child, and its caller then resumes it. */
function fragile(n: number, job: number, pauses: boolean): Kind {
  const received = signalsOf(3);
  const input = { cause: job, pauses, where: ['step', 'map', 'child'][(n + job) % 3] };
  return {
    operation: 'fragile',
    priority: 2,
    input,
    gives: { n: n + 8, received },
    signals: received,
    cancel: false,
    burst: 2,
  };
}

function endless(n: number): Kind {
  const generations = 4;
  const received = signalsOf(generations * SIGNALS_PER_GENERATION);
  const gives = { n: n + 4 * generations + received.length, received };
  const lane = { key: `endless ${n}`, limit: 1 };
  return { gives, signals: received, signalGapMs: 1500, lane, priority: 2, cancel: false, burst: 2 };
}

const KINDS = {
  count: (n) => ({ input: { label: 'count' }, gives: n * PIECES, burst: 3 }),
  chain: (n) => ({ gives: n + 2, delayMs: 3000, burst: 2 }),
  retried: (n) => ({ gives: n + 1 }),
  once: (n) => ({ gives: n + 1, outcomes: ['succeeded', 'worker_lost'], burst: 2 }),
  local: (n) => ({ gives: n + 4, burst: 2 }),
  apart: (n) => ({ gives: n + 1 }),
  paced: (n) => ({ gives: n + 2, burst: 3 }),
  straying: () => ({ outcomes: ['step_failed'], cancel: false, burst: 2 }),
  // Each ends up to four workers.
  quitting: () => ({ outcomes: ['worker_lost'], cancel: false, everyNthPass: 4 }),
  saga: (n) => ({ input: { last: 'work' }, gives: n + 2 }),
  declined: () => ({ operation: 'saga', input: { last: 'decline' }, outcomes: ['declined'] }),
  canceled: () => ({ operation: 'saga', input: { last: 'hang' }, outcomes: [], cancel: true, burst: 2 }),
  late: () => ({ input: { last: 'hang' }, outcomes: ['deadline_exceeded'] }),
  parent: (n) => ({ input: { last: 'work' }, priority: 1, gives: n + 2 }),
  canceledParent: () => ({ operation: 'parent', input: { last: 'hang' }, outcomes: [], cancel: true }),
  signaled: (n) => ({ gives: [n, 1, 2] }),
  direct: (n) => ({ operation: 'signaled', gives: [n, 1, 1] }),
  reminded: () => ({
    gives: { received: signalsOf(5) },
    signals: signalsOf(5),
    signalGapMs: 2000,
    cancel: false,
    burst: 2,
  }),
  calledBack: (n) => ({ gives: { n } }),
  polled: (n) => ({ gives: n + 1 }),
  mapped: (n) => ({ gives: Array.from({ length: MAP_ITEMS }, (_, index) => n + index + 1), cancel: false }),
  large: (n) => ({
    input: { padding: 'x'.repeat(LARGE_LENGTH) },
    gives: String(n + LARGE_LENGTH).padEnd(LARGE_LENGTH, '.'),
  }),
  filed: (n) => ({ gives: `FILE ${n}` }),
  queued: (n, job) => ({
    ...keyed('queued', n, CONCURRENCY),
    delayMs: job % 2 === 0 ? 2000 : undefined,
    burst: 5,
    cancel: undefined,
  }),
  joined: (n) => keyed('joined', n, 1),
  rejected: (n) => ({ ...keyed('rejected', n, 1), outcomes: ['succeeded', 'already_running'] }),
  replaced: (n) => ({ ...keyed('replaced', n, 1), outcomes: ['succeeded', 'superseded'] }),
  debounced: (n) => ({
    ...keyed('debounced', n),
    outcomes: ['succeeded', 'superseded'],
    debounce: { key: String(n % 2), quietMs: QUIET_MS },
  }),
  fitting: (n) => versioned(n),
  pinned: (n) => versioned(n),
  reshaped: (n) => versioned(n, { closes: true }),
  // Only a deploy starts these two. It knows whether the workers have the operation `legacy`.
  batched: (n) => ({ ...versioned(n), burst: 0 }),
  legacy: (n) => ({ ...versioned(n), burst: 0 }),
  failing: (n, job) => ({ ...fragile(n, job, false), outcomes: ['step_failed'] }),
  paused: (n, job) => fragile(n, job, true),
  endless,
} satisfies Record<string, (n: number, job: number) => Kind>;

export type KindName = keyof typeof KINDS;

/** Every kind comes once, in an order of the seed's, before any comes again. */
export function plansOf(seed: number, runs: number): Plan[] {
  const dice = new Dice(seed, 'plans');
  const plans: Plan[] = [];
  for (let pass = 0; plans.length < runs; pass++) {
    for (const name of dice.shuffled(Object.keys(KINDS) as KindName[])) {
      const n = dice.below(1000);
      const { burst = 1, cancel, everyNthPass = 1 }: Kind = KINDS[name](n, plans.length);
      if (pass % everyNthPass !== 0) continue;
      for (let made = 0; made < burst; made++) {
        const cancelAfterMs = (cancel ?? dice.oneIn(8)) ? dice.below(1500) : undefined;
        const webhook = name !== 'joined' && name !== 'direct' && dice.oneIn(5);
        plans.push(planOf(plans.length, name, n, { cancelAfterMs, webhook, duplicate: dice.oneIn(4) }));
      }
    }
  }
  return plans.slice(0, runs);
}

export function planOf(job: number, kind: KindName, n: number, extras: Partial<Plan> = {}): Plan {
  const { operation = kind, input, gives, outcomes = ['succeeded'], ...rest }: Kind = KINDS[kind](n, job);
  const { lane, debounce, signals, signalGapMs, valueByEdition, delayMs, priority } = rest;
  return {
    is: 'job',
    job,
    kind,
    operation,
    input: { n, ...input },
    value: digest(gives),
    outcomes: extras.cancelAfterMs === undefined ? outcomes : [...outcomes, 'canceled'],
    lane,
    debounce,
    signals,
    signalGapMs,
    valueByEdition,
    delayMs,
    priority,
    ...extras,
  };
}

/** The plan of the run that resumes this plan's failed run. */
export function resumingPlan(failed: Plan, resumes: string): Plan {
  const job = failed.job + RESUMING_JOB;
  return { ...failed, job, kind: 'resuming', outcomes: ['succeeded'], resumes, duplicate: true };
}
