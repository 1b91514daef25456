import type { Context } from '@temporalio/activity';
import { abortable, delay } from '../../../common/abort.js';

const RETRY_MS = 200;

/** The part of a `Heartbeater` that a lease uses. */
interface HeartbeatSender {
  readonly context: Context;
  confirm(): Promise<boolean>;
}

/**
 * The period in which Temporal cannot have given a step to another worker: one heartbeat timeout from when the attempt
 * was scheduled, or from a heartbeat that Temporal has acknowledged. A step's code starts only within this period.
 * Otherwise a frozen or disconnected worker could start a step whose result has been recorded meanwhile.
 */
export class Lease {
  private renewedMs = -Infinity;

  constructor(
    private readonly heartbeater: HeartbeatSender,
    private readonly signal: AbortSignal,
  ) {}

  /**
   * Resolves once the lease is valid both now and at `atMs`. An attempt that starts promptly needs no request for this.
   * A lost attempt waits here until it is aborted, or until Temporal delivers the step to this worker again.
   */
  async cover(atMs = Date.now()): Promise<void> {
    for (;;) {
      const { heartbeatTimeoutMs, currentAttemptScheduledTimestampMs: scheduledMs } = this.heartbeater.context.info;
      if (!heartbeatTimeoutMs) return;
      if (Math.max(atMs, Date.now()) < Math.max(scheduledMs, this.renewedMs) + heartbeatTimeoutMs) return;
      await delay(Math.max(0, atMs - heartbeatTimeoutMs / 2 - Date.now()), this.signal);
      const requestedMs = Date.now();
      if (await abortable(this.heartbeater.confirm(), this.signal)) this.renewedMs = requestedMs;
      else await delay(RETRY_MS, this.signal);
    }
  }
}
