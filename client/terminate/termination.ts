/** The event that ends a terminated workflow. Its details tell Outlast's terminate from any other. */
import { hasCode } from '../../contract/errors/outlast-error.js';
import { payloadConverter } from '../../contract/temporal/payload-converter.js';
import { callTemporal } from '../call.js';
import type { Engine } from '../engine.js';
import type { Execution } from '../status/execution.js';
import { closeEvent } from '../status/history.js';
import { ancestorsOf } from './ancestors.js';

export interface Termination {
  reason: string;
}

/** Stored in histories, so it never changes. It holds nothing of the app's, and so bypasses the payload codecs. */
const MARK = 'outlast:terminate';

/** Terminates one workflow. One that has already ended is unchanged. */
export async function terminateWorkflow(
  engine: Engine,
  workflowId: string,
  { reason }: Termination,
  signal?: AbortSignal,
): Promise<void> {
  try {
    await callTemporal(engine, { signal, runId: workflowId }, () =>
      engine.temporal.workflowService.terminateWorkflowExecution({
        namespace: engine.namespace,
        identity: engine.temporal.options.identity,
        workflowExecution: { workflowId },
        reason,
        details: { payloads: [payloadConverter.toPayload(MARK)] },
      }),
    );
  } catch (error) {
    if (!hasCode(error, 'run_not_found')) throw error;
  }
}

/** Returns the termination if Outlast terminated this run, and `undefined` if it is open or ended in any other way. */
export async function terminationOf(
  engine: Engine,
  { id, phase }: Pick<Execution, 'id' | 'phase'>,
  signal?: AbortSignal,
): Promise<Termination | undefined> {
  if (phase !== 'terminated') return undefined;
  const event = (await closeEvent(engine, id, { signal }))?.workflowExecutionTerminatedEventAttributes;
  const details = event?.details?.payloads?.[0]?.data;
  const isMarked = details && Buffer.from(details).toString() === JSON.stringify(MARK);
  return isMarked ? { reason: event.reason ?? '' } : undefined;
}

/**
 * The termination that ended a run, its own or an ancestor's. Temporal cancels the children of a terminated run, and one
 * that has nothing to roll back can close before it is terminated too.
 */
export async function terminationBehind(
  engine: Engine,
  run: Execution,
  signal?: AbortSignal,
): Promise<Termination | undefined> {
  if (run.phase !== 'canceled') return terminationOf(engine, run, signal);
  for await (const ancestor of ancestorsOf(engine, run)) {
    if ((ancestor.closedMs ?? Infinity) > (run.closedMs ?? 0)) continue;
    const termination = await terminationOf(engine, ancestor, signal);
    if (termination) return termination;
  }
  return undefined;
}
