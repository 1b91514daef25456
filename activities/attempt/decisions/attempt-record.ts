import type { RunError } from '../../../contract/errors/outlast-error.js';
import { MAX_CRASHES } from '../../../contract/limits.js';
import type { StepPolicy } from '../../../contract/options/step.js';
import type { Heartbeat } from '../../../contract/temporal/formats.js';
import { compact } from '../../../common/compact.js';

/**
 * After this many crashes, a step is suspected of killing its workers, and runs in a process of its own. More crashes
 * are needed if no worker is known to have died, because a frozen or disconnected machine can lose several attempts in
 * a row.
 */
export const CRASHES_BEFORE_ISOLATION = { deaths: 2, any: 4 };
/**
 * A step in its own process can still kill its worker, by using up a container's memory, so those crashes are limited
 * too.
 */
const MAX_PAST_CRASHES = 100;

/**
 * A step's record of its attempts, which each attempt passes to the next in its heartbeat. A crash leaves no entry, so
 * the crashes are the attempts that Temporal has counted and this record has not. Only `decide` derives one record from
 * another.
 */
export interface AttemptRecord {
  /** Temporal's number for the current attempt. */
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
 * `blameless` means that the current attempt cannot be what kills its worker. Such an attempt is accounted for in
 * advance, so that it does not count as a crash if this heartbeat is its last.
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

/** The attempt number that the step and its status see. It leaves out attempts that were only postponed. */
export function attemptOf({ temporalAttempt, idle }: AttemptRecord): number {
  return temporalAttempt - idle;
}

export function crashesAllowed({ atMostOnce }: Pick<StepPolicy, 'atMostOnce'>): number {
  return atMostOnce ? 1 : MAX_CRASHES;
}

/** Checkpoints do not reset this count, or a step that saves one and then exits would kill one worker after another. */
export function allCrashesOf(record: AttemptRecord): number {
  return record.pastCrashes + crashesOf(record);
}

/** `deaths` is how many workers are known to have died while they ran the step. */
export function needsOwnProcess(record: AttemptRecord, deaths: number): boolean {
  const { deaths: ifDied, any } = CRASHES_BEFORE_ISOLATION;
  const crashes = allCrashesOf(record);
  return crashes >= (deaths >= ifDied ? ifDied : any) && crashes > (record.clearedAt ?? 0);
}
