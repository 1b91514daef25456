import { workflowInfo } from '@temporalio/workflow';
import { meteredWakeMs } from '../../contract/flow/metered-wake.js';

/**
 * The length of a metered helper's timer that is due at `dueMs`. Metering changes nothing else in a helper, and a replay
 * does not compare lengths, so any worker can replay its history, even one of the first release.
 */
export function meteredDelayMs(dueMs: number): number {
  return Math.max(1, meteredWakeMs(dueMs, workflowInfo().startTime.getTime()) - Date.now());
}
