import type { Engine } from '../../client/engine.js';
import { decode, unlessNotFound } from '../../client/call.js';
import { questionMisfit } from '../../client/questions/misfit.js';
import { eventsAfter, type HistoryEvent, termsIn } from '../../client/status/history.js';
import { patchIdIn } from '../../client/temporal-internals/patch-marker.js';
import { type CodeChoice, fromPatchId } from '../../contract/temporal/code-marker.js';
import { MEMO, type RunState } from '../../contract/temporal/formats.js';
import type { Replayed } from '../temporal-internals/observed-run.js';
import { recordedCode, showsFault, splitAtLastTask } from './history.js';
import type { CodeStore } from './store.js';

export interface RunToPlace {
  id: string;
  operation: string;
  events: HistoryEvent[];
  /** Replays these events against the deployed code. */
  tryDeployed(handled: HistoryEvent[]): Promise<Replayed>;
}

export interface Chosen extends CodeChoice {
  /** Why the history does not fit the deployed code, if that was just found. */
  misfit?: string;
}

const NO_OPERATION = 'The deployed code has no such operation.';

/** Decides which version of the workflow code a run continues on. Only Temporal's histories can name a version. */
export async function chooseCode(engine: Engine, store: CodeStore, run: RunToPlace): Promise<Chosen> {
  const { version: deployed, operations } = store.deployed;
  const follow = { version: deployed, deployed };
  const isDeployed = operations.includes(run.operation);
  const { version, marker } = recordedCode(run.events);
  if (version === undefined) {
    const inherited = isDeployed ? undefined : await inheritedVersion(engine, store, run);
    return inherited ? { version: inherited, deployed, stayed: 'incompatible', misfit: NO_OPERATION } : follow;
  }
  if (version === deployed) return follow;

  const { handled, unhandled } = splitAtLastTask(run.events);
  const stays = await staysByContract(engine, run.id, handled);
  const stay = { version, deployed, stayed: stays ? 'contract' : 'incompatible' } as const;
  // A run that its own code cannot advance is better off on any code that fits, whatever its contract says.
  if (stays && !showsFault(unhandled)) return stay;
  // A history only grows, so code that once did not fit it never will.
  if (marker?.stayed === 'incompatible' && marker.deployed === deployed) return stay;
  const misfit = isDeployed ? await findMisfit(engine, run, handled) : NO_OPERATION;
  return misfit === undefined ? follow : { ...stay, misfit };
}

/**
 * Returns why the deployed code does not fit the history, if it does not. To Temporal, a wait for one signal looks like
 * a wait for another. So this also compares what the run would be waiting for with what its status says.
 */
async function findMisfit(engine: Engine, run: RunToPlace, handled: HistoryEvent[]): Promise<string | undefined> {
  const { failure, state, questions } = await run.tryDeployed(handled);
  if (failure !== undefined) return failure;
  const states = handled.map(
    (event) => event.workflowPropertiesModifiedEventAttributes?.upsertedMemo?.fields?.[MEMO.state],
  );
  const recorded = await decode<RunState>(engine, run.id, states.findLast(Boolean));
  const [would, does] = [state, recorded].map(describeWaits);
  if (would !== does) return `It would wait for ${would} where the run waits for ${does}.`;
  return questionMisfit(engine, run.id, handled, questions);
}

function describeWaits({ waitingFor = [] }: RunState = {}): string {
  const waits = waitingFor.map(({ kind, name }) => (name === undefined ? `a ${kind}` : `the ${kind} '${name}'`));
  return waits.sort().join(' and ') || 'nothing';
}

export async function historyOf(engine: Engine, id: string, executionId: string): Promise<HistoryEvent[]> {
  const events: HistoryEvent[] = [];
  for await (const event of eventsAfter(engine, { id, executionId }, 0)) events.push(event);
  return events;
}

async function staysByContract(engine: Engine, id: string, events: HistoryEvent[]): Promise<boolean> {
  if (events.some((event) => fromPatchId(patchIdIn(event))?.pinned)) return true;
  for (const event of events) {
    const terms = await termsIn(engine, id, event);
    if (terms) return terms.onDeploy === 'stay';
  }
  return false;
}

/**
 * Earlier code can start a child, or continue its run, as an operation that has since been removed. That new execution
 * takes the code of the one that started it.
 */
async function inheritedVersion(engine: Engine, store: CodeStore, run: RunToPlace): Promise<string | undefined> {
  const { continuedExecutionRunId: runId, parentWorkflowExecution: parent } =
    run.events[0]?.workflowExecutionStartedEventAttributes ?? {};
  const starter = runId ? { workflowId: run.id, runId } : parent;
  if (!starter?.workflowId) return undefined;
  const events = await unlessNotFound(historyOf(engine, starter.workflowId, starter.runId ?? ''));
  const { version } = recordedCode(events ?? []);
  if (version === undefined || version === store.deployed.version) return undefined;
  return Object.hasOwn((await store.link(version)).operations, run.operation) ? version : undefined;
}
