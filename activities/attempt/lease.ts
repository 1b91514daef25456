import { abortable, delay } from '../../common/abort.js';
import type { Heartbeater } from './heartbeater.js';

const ASK_AGAIN_MS = 200;

/**
 * The time for which Temporal cannot have given a step to anyone else: one heartbeat timeout from the attempt's
 * scheduling, or from a heartbeat that it has acknowledged. A step's code begins only within it. Otherwise a worker
 * that was frozen or cut off could begin a step whose result has been recorded meanwhile.
 */
export class Lease {
  private renewedMs = -Infinity;

  constructor(
    private readonly heartbeater: Heartbeater,
    private readonly signal: AbortSignal,
  ) {}

  /**
   * Resolves once the lease holds now and at `atMs`, which costs nothing for a prompt attempt. An attempt that is lost
   * waits here until it is aborted, or Temporal hands the step to this worker again.
   */
  async cover(atMs = Date.now()): Promise<void> {
    for (;;) {
      const { heartbeatTimeoutMs, currentAttemptScheduledTimestampMs: scheduledMs } = this.heartbeater.context.info;
      if (!heartbeatTimeoutMs) return;
      if (Math.max(atMs, Date.now()) < Math.max(scheduledMs, this.renewedMs) + heartbeatTimeoutMs) return;
      await delay(Math.max(0, atMs - heartbeatTimeoutMs / 2 - Date.now()), this.signal);
      const askedMs = Date.now();
      if (await abortable(this.heartbeater.confirm(), this.signal)) this.renewedMs = askedMs;
      else await delay(ASK_AGAIN_MS, this.signal);
    }
  }
}
