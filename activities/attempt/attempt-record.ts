import type { RunError } from '../../contract/errors.js';
import { MAX_CRASHES } from '../../contract/limits.js';
import type { StepPolicy } from '../../contract/options/step.js';
import type { Heartbeat } from '../../contract/temporal/formats.js';
import { compact } from '../../common/compact.js';

/**
 * From this many crashes on, a step may be what ends its workers, and so it gets a process of its own. It takes more if
 * no worker is known to have died, since a machine that is frozen or cut off can lose several attempts in a row.
 */
export const CRASHES_BEFORE_ISOLATION = { deaths: 2, any: 4 };
/** A step in its own process can still end its worker, by using up a container's memory. So there is a limit. */
const MAX_PAST_CRASHES = 100;

/**
 * A step's record of its attempts, handed from one to the next in its heartbeat. A crash leaves no entry, so the
 * crashes are the attempts that Temporal counts and this does not. Only `decide` makes one ledger from another.
 */
export interface AttemptRecord {
  /** Temporal's number for the attempt under way. */
  readonly temporalAttempt: number;
  /** The other fields are as in `Heartbeat`. */
  readonly failures: number;
  readonly accounted: number;
  readonly idle: number;
  readonly pastCrashes: number;
  readonly clearedAt?: number;
  readonly lastError?: RunError;
  readonly leftRunning?: true;
}

export function readAttemptRecord(temporalAttempt: number, last: Partial<Heartbeat> = {}): AttemptRecord {
  // Resetting an activity in Temporal sets its attempt back to 1 and keeps its heartbeat. The counts then start again.
  const wasReset = Math.max(last.accounted ?? 0, last.idle ?? 0) >= temporalAttempt;
  const { failures = 0, accounted = 0, idle = 0, pastCrashes = 0, clearedAt, lastError } = wasReset ? {} : last;
  return {
    temporalAttempt,
    failures,
    accounted,
    idle,
    pastCrashes,
    clearedAt,
    lastError,
    leftRunning: last.leftRunning,
  };
}

/**
 * `blameless` is for an attempt under way that cannot be what ends its worker. It is accounted for in advance, so that
 * it does not count as a crash if this heartbeat turns out to be its last.
 */
export function toHeartbeat({ temporalAttempt: _, ...record }: AttemptRecord, blameless = false): Heartbeat {
  const spared = Number(blameless && record.pastCrashes < MAX_PAST_CRASHES);
  return compact({
    ...record,
    accounted: record.accounted + spared,
    pastCrashes: record.pastCrashes + spared || undefined,
  });
}

/** The crashes since the newest checkpoint. */
export function crashesOf({ temporalAttempt, accounted }: AttemptRecord): number {
  return temporalAttempt - 1 - accounted;
}

/** The number that the step and its status see, which leaves out attempts that were no try. */
export function attemptOf({ temporalAttempt, idle }: AttemptRecord): number {
  return temporalAttempt - idle;
}

export function crashesAllowed({ atMostOnce }: Pick<StepPolicy, 'atMostOnce'>): number {
  return atMostOnce ? 1 : MAX_CRASHES;
}

/** Checkpoints do not count here, or a step that saves one and then exits would end one worker after another. */
export function allCrashesOf(record: AttemptRecord): number {
  return record.pastCrashes + crashesOf(record);
}

/** `deaths` is how many workers are known to have died while they ran the step. */
export function needsOwnProcess(record: AttemptRecord, deaths: number): boolean {
  const { deaths: ifDied, any } = CRASHES_BEFORE_ISOLATION;
  const crashes = allCrashesOf(record);
  return crashes >= (deaths >= ifDied ? ifDied : any) && crashes > (record.clearedAt ?? 0);
}
