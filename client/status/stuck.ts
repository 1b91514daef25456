import type { Problem } from '../../contract/run.js';
import { type Stuck, STUCK_SIGNAL } from '../../contract/temporal/task-failures.js';
import { callTemporal, decode } from '../call.js';
import type { Engine } from '../engine.js';
import type { HistoryEvent } from './history.js';

/** Records in the run's history that a worker had to cut off its code. */
export async function markStuck(engine: Engine, id: string, executionId: string, stuck: Stuck): Promise<void> {
  await callTemporal(engine, { runId: id }, () =>
    engine.temporal.workflow.getHandle(id, executionId).signal(STUCK_SIGNAL, stuck),
  );
}

/** The mark that this bundle has left among these events of the run, if there is one. */
export async function findStuck(
  engine: Engine,
  id: string,
  events: AsyncIterable<HistoryEvent> | HistoryEvent[],
  bundle: string,
): Promise<Stuck | undefined> {
  for await (const event of events) {
    const stuck = await stuckIn(engine, id, event);
    if (stuck?.bundle === bundle) return stuck;
  }
  return undefined;
}

export async function stuckIn(engine: Engine, id: string, event: HistoryEvent): Promise<Stuck | undefined> {
  const { signalName, input } = event.workflowExecutionSignaledEventAttributes ?? {};
  return signalName === STUCK_SIGNAL ? decode<Stuck>(engine, id, input?.payloads?.[0]) : undefined;
}

export function stuckProblem(id: string, reason: string): Problem {
  return {
    code: 'operation_stuck',
    message: `The operation's code was cut off, and workers with that code no longer try this run. ${reason}`,
    fix: `End the run with \`outlast terminate ${id}\`. Or deploy code that corrects the loop or does the work in a step.`,
  };
}
