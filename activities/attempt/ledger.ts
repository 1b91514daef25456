import type { RunError } from '../../contract/errors.js';
import type { Progress } from '../../contract/progress.js';
import type { Heartbeat, Saved } from '../../contract/temporal/formats.js';
import { compact } from '../../contract/values/compact.js';

/**
 * A step's record of its attempts, handed from one to the next in its heartbeat. A crash leaves no entry, so the
 * crashes are the attempts that Temporal counts and this does not.
 */
export class Ledger {
  failures: number;
  progress?: Progress;
  lastError?: RunError;
  milestones: number;
  /** Rises with each change to `saved`. */
  revision = 0;
  private accounted: number;
  private idle: number;

  constructor(
    private temporalAttempt: number,
    last: Partial<Heartbeat> = {},
    public saved: Saved = {},
  ) {
    this.failures = last.failures ?? 0;
    this.accounted = last.accounted ?? 0;
    this.idle = last.idle ?? 0;
    this.milestones = last.milestones ?? 0;
    this.progress = last.progress;
    this.lastError = last.lastError;
  }

  /** Since the newest checkpoint. */
  get crashes(): number {
    return this.temporalAttempt - 1 - this.accounted;
  }

  get attempt(): number {
    return this.temporalAttempt - this.idle;
  }

  get wasPostponed(): boolean {
    return this.idle > 0;
  }

  save(saved: Saved): void {
    this.saved = saved;
    this.revision++;
    this.accounted = this.temporalAttempt - 1;
  }

  /** The next item of a batch, or the next look of a poll, has all its retries. */
  forgetFailures(): void {
    this.failures = 0;
    this.lastError = undefined;
  }

  /** This attempt ends in an error that will be retried. */
  fail(error: RunError): void {
    this.failures++;
    this.accounted++;
    this.lastError = error;
  }

  /** This attempt ends through no fault of the step's. `tried` says whether it counts as a try all the same. */
  postpone(tried: boolean): void {
    this.accounted++;
    if (!tried) this.idle++;
  }

  /** Temporal has handed the step out again while it was still running here, and it goes on as that attempt. */
  continueAs(temporalAttempt: number): void {
    this.accounted += temporalAttempt - this.temporalAttempt;
    this.idle += temporalAttempt - this.temporalAttempt;
    this.temporalAttempt = temporalAttempt;
  }

  toHeartbeat(): Heartbeat {
    const { failures, accounted, idle, progress, lastError, milestones } = this;
    return compact({ failures, accounted, idle, progress, lastError, milestones: milestones || undefined });
  }
}
