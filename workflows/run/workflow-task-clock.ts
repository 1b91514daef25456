import { workflowInfo } from '@temporalio/workflow';
import type { WorkflowTask } from '../../contract/temporal/formats.js';

/**
 * Knows when the workflow task under way began, or else an earlier time. The run's clock tells that only until a local
 * activity has ended in the task, since each moves it on.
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
