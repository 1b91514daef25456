import { WORKFLOW_TASK_MS } from '../../contract/limits.js';
import { delay } from '../../common/abort.js';
import { type Backoff, backoffMs } from '../../common/retry.js';
import { callTemporal } from '../call.js';
import type { Engine } from '../engine.js';

const BACKOFF: Backoff = { firstMs: 10, longestMs: 500 };
/** Temporal takes a moment to notice that a workflow task has timed out. */
const LONGEST_WAIT_MS = WORKFLOW_TASK_MS + 2000;

export interface HistorySize {
  events: number;
  bytes: number;
}

/**
 * Returns the size of a history once it holds everything that Temporal had accepted when this was called. Temporal
 * keeps signals and results out of the history while a workflow task is running, so this waits for that one task to
 * end.
 */
export async function settledSize(
  engine: Engine,
  { id, executionId }: { id: string; executionId: string },
  signal?: AbortSignal,
): Promise<HistorySize> {
  const request = { namespace: engine.namespace, execution: { workflowId: id, runId: executionId } };
  const untilMs = Date.now() + LONGEST_WAIT_MS;
  let firstTask: string | undefined;
  for (let polls = 1; ; polls++) {
    const { workflowExecutionInfo: info, pendingWorkflowTask: pending } = await callTemporal(
      engine,
      { signal, runId: id },
      () => engine.temporal.workflowService.describeWorkflowExecution(request),
    );
    const task = pending?.startedTime && !info?.closeTime ? JSON.stringify(pending.startedTime) : undefined;
    firstTask ??= task;
    if (!task || task !== firstTask || Date.now() > untilMs) {
      return { events: Number(info?.historyLength ?? 0), bytes: Number(info?.historySizeBytes ?? 0) };
    }
    await delay(backoffMs(BACKOFF, polls), signal);
  }
}
