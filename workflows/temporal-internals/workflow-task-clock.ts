import { workflowInfo } from '@temporalio/workflow';
import type { WorkflowTask } from '../../contract/temporal/formats.js';

/**
 * Tracks when the current workflow task began, or an earlier time. `Date.now()` shows that time only until a local
 * activity ends within the task, because Temporal's SDK then advances the clock.
 */
export class WorkflowTaskClock {
  private startedMs = 0;
  private lastEventId = 0;

  /** Wraps every local activity of a run. */
  async around<T>(local: (task: WorkflowTask) => Promise<T>): Promise<T> {
    const { historyLength: eventId, taskTimeoutMs } = workflowInfo();
    if (eventId !== this.lastEventId) this.startedMs = Date.now();
    this.lastEventId = eventId;
    try {
      return await local({ eventId, untilMs: this.startedMs + taskTimeoutMs });
    } finally {
      this.lastEventId = workflowInfo().historyLength;
    }
  }
}
