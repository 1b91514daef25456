import { hasCode } from '../../contract/errors/outlast-error.js';
import { FLOW_MESSAGE } from '../../contract/temporal/flow.js';
import { BUILT_IN, type Terms } from '../../contract/temporal/formats.js';
import { sendSignal } from '../control.js';
import type { Engine } from '../engine.js';
import { termsOf } from '../start/terms.js';
import type { Execution } from '../status/execution.js';
import { envelopeIn, eventsAfter, inputOf, termsIn } from '../status/history.js';
import { inBatches } from './in-batches.js';

/** A terminated run cannot tell its lanes and its singleton's claim that it has left, so this tells them for it. */
export async function leaveLanes(engine: Engine, runs: Execution[], signal?: AbortSignal): Promise<void> {
  const unlessGone = (error: unknown): [] => {
    // A lane that has ended has nothing to free, and one that cannot be told finds out when it next polls its runs.
    if (hasCode(error, 'run_finished', 'run_not_found', 'invalid_request', 'invalid_input', 'storage_missing'))
      return [];
    throw error;
  };
  const terminated = runs.filter(({ phase, type }) => phase === 'terminated' && !type.startsWith(BUILT_IN));
  await inBatches(terminated, async (run) => {
    const gateIds: string[] = await gateIdsOf(engine, run, signal).catch(unlessGone);
    // The memo names the lane that others queue in, even if the run's terms are in a storage that this client lacks.
    for (const gateId of new Set(gateIds.concat(run.facts.lane ?? []))) {
      await sendSignal(engine, gateId, FLOW_MESSAGE.leave, [run.id], signal).catch(unlessGone);
    }
  });
}

async function gateIdsOf(engine: Engine, run: Execution, signal?: AbortSignal): Promise<string[]> {
  const idsIn = (terms?: Terms): string[] => terms?.gates?.map(({ id }) => id) ?? [];
  const verdictsFrom: string[] = [];
  for await (const event of eventsAfter(engine, run, 0, signal)) {
    // A run that has continued holds the places that it was admitted to, whatever its newest input is.
    const admission = run.facts.continued && (await envelopeIn(engine, run.id, event))?.carried?.admission;
    const terms = admission ?? (await termsIn(engine, run.id, event));
    if (terms) return idsIn(terms);
    const received = event.workflowExecutionSignaledEventAttributes;
    const sender = received?.signalName === FLOW_MESSAGE.verdict && received.externalWorkflowExecution?.workflowId;
    if (sender) verdictsFrom.push(sender);
  }
  // A child enters its lanes in its first workflow task, so it may have been terminated before its terms were recorded.
  const contract = engine.contracts.get(run.type);
  if (!contract) return verdictsFrom;
  return idsIn(await termsOf(engine.taskQueue, contract, await inputOf(engine, run.id, signal)));
}
