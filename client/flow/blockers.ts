/** Reads from histories which runs a queued run waits for. No memo says so, and a query would need a worker. */
import { FLOW_MESSAGE, type Gate, isLaneGate, type LaneGate, type Verdict } from '../../contract/temporal/flow.js';
import { BUILT_IN } from '../../contract/temporal/formats.js';
import { decode } from '../call.js';
import type { Engine } from '../engine.js';
import { type Execution, findWorkflow } from '../status/execution.js';
import { eventsAfter, termsIn } from '../status/history.js';

/** The lane that the run has yet to pass, or the run that it has joined. */
export async function gateOf(engine: Engine, run: Execution): Promise<{ lane?: LaneGate; joined?: string }> {
  let gates: Gate[] | undefined;
  const passed = new Set<string | undefined>();
  for await (const event of eventsAfter(engine, run, 0)) {
    gates = (await termsIn(engine, run.id, event))?.gates ?? gates;
    const signal = event.workflowExecutionSignaledEventAttributes;
    const step = event.activityTaskScheduledEventAttributes;
    if (signal?.signalName === FLOW_MESSAGE.verdict) {
      passed.add(await decode<string>(engine, run.id, signal.input?.payloads?.[0]));
    } else if (step?.activityType?.name === `${BUILT_IN}resultOf`) {
      return { joined: await decode<string>(engine, run.id, step.input?.payloads?.[0]) };
    }
  }
  return { lane: gates?.filter(isLaneGate).find(({ id }) => !passed.has(id)) };
}

/** The runs that the lane has admitted and that have not left it. A terminated run never reports that it has left. */
export async function holdersOf(engine: Engine, laneId: string): Promise<string[]> {
  const lane = await findWorkflow(engine, laneId);
  if (lane?.phase !== 'open') return [];
  let holders = new Set<string>();
  for await (const event of eventsAfter(engine, lane, 0)) {
    const started = event.workflowExecutionStartedEventAttributes;
    const sent = event.signalExternalWorkflowExecutionInitiatedEventAttributes;
    const received = event.workflowExecutionSignaledEventAttributes;
    if (started) {
      const carried = await decode<{ lane?: { holders: string[] } }>(engine, laneId, started.input?.payloads?.[0]);
      holders = new Set(carried?.lane?.holders);
    } else if (sent) {
      const id = sent.workflowExecution?.workflowId ?? '';
      if ((await decode<Verdict>(engine, id, sent.input?.payloads?.[1]))?.is === 'go') holders.add(id);
    } else if (received?.signalName === FLOW_MESSAGE.leave) {
      holders.delete((await decode<string>(engine, laneId, received.input?.payloads?.[0])) ?? '');
    }
  }
  return [...holders];
}
