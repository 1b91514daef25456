import { log, scheduleActivity, startChild, workflowInfo } from '@temporalio/workflow';
import { WORKFLOW_TASK_MS } from '../contract/limits.js';
import { toOutlastError } from '../contract/temporal/failure.js';
import { HELPER } from '../contract/temporal/flow.js';
import { BUILT_IN, type RunFacts, type WebhookRequest } from '../contract/temporal/formats.js';

const DAY_MS = 86_400_000;
const retry = { initialInterval: 1000, backoffCoefficient: 3, maximumInterval: DAY_MS / 4 };

/** When a run ends, starts a separate workflow to deliver its webhook, so that the delivery delays nothing. */
export async function startWebhookDelivery(webhook: NonNullable<RunFacts['webhook']>): Promise<void> {
  const { workflowId, firstExecutionRunId, originalExecutionRunId } = workflowInfo();
  const idOf = (executionId: string): string => `msg_${executionId.replaceAll('-', '')}`;
  // The original execution's id survives a reset in Temporal, so a receiver can recognize a duplicate.
  const request: WebhookRequest = { ...webhook, runId: workflowId, id: idOf(originalExecutionRunId) };
  await startChild(HELPER.webhook, {
    // The execution's id makes this unique. It must not include the task queue, which a replay does not know.
    workflowId: `outlast/webhook/${idOf(firstExecutionRunId)}`,
    args: [request],
    workflowTaskTimeout: WORKFLOW_TASK_MS,
    parentClosePolicy: 'ABANDON',
  });
}

export async function webhookWorkflow(request: WebhookRequest): Promise<void> {
  const options = { startToCloseTimeout: 30_000, scheduleToCloseTimeout: 3 * DAY_MS, retry };
  try {
    // The body is read once, so that every attempt sends the same one, even if the run is deleted before the last.
    const body = await scheduleActivity(`${BUILT_IN}webhookBody`, [request], options);
    await scheduleActivity(`${BUILT_IN}sendWebhook`, [request, body], options);
  } catch (error) {
    log.error(`The webhook of ${request.runId} was given up: ${toOutlastError(error, 'step_failed').message}`);
    throw error;
  }
}
