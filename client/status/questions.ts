import type { Question, Wait } from '../../contract/run.js';
import { compact } from '../../common/compact.js';
import type { Engine } from '../engine.js';
import { entryIn, readEntries } from '../questions/entries.js';
import { type Entry, Ledger } from '../questions/ledger.js';
import { inBatches } from '../terminate/in-batches.js';
import { describeRun, type Execution } from './execution.js';
import { unhandledEvents } from './history.js';

/** A cancel that no worker has seen yet will end every question. Once one has, a rollback may ask new ones. */
export function takesAnswers({ phase, cancelRequested, state }: Execution): boolean {
  return phase === 'open' && (!cancelRequested || state.error !== undefined);
}

/** Returns the run's open questions, oldest first. It needs no worker. */
export async function listQuestions(engine: Engine, id: string, signal?: AbortSignal): Promise<Question[]> {
  const run = await describeRun(engine, id, signal);
  if (!takesAnswers(run) || !run.state.questions?.hasOpen) return [];
  const ledger = new Ledger().add((await readEntries(engine, run, {}, signal)).entries);
  const open = [...ledger.questions.values()].filter((question) => ledger.stateOf(question, Date.now()) === 'open');
  return inBatches(open, async ({ name, id, request, until }) =>
    compact({ kind: 'signal' as const, name, id, request: await request(), until }),
  );
}

/**
 * Returns the execution without the questions that will be over once a worker has caught up with it. A run therefore
 * stops showing a question as soon as it is answered, even if no worker is running.
 */
export async function withPendingAnswers(
  engine: Engine,
  execution: Execution,
  signal?: AbortSignal,
): Promise<Execution> {
  const { state, task } = execution;
  if (!task || !state.waitingFor?.some(isQuestion)) return execution;
  const ledger = new Ledger();
  for (const wait of state.waitingFor.filter(isQuestion)) ledger.open({ ...wait, request: async () => wait.request });
  const entries: Entry[] = [];
  for await (const event of unhandledEvents(engine, execution, signal)) {
    const entry = await entryIn(engine, execution, event);
    if (entry) entries.unshift(entry);
  }
  ledger.add(entries);
  const waitingFor = state.waitingFor.filter(({ id = '' }) => {
    const question = ledger.questions.get(id);
    return !question || (takesAnswers(execution) && ledger.stateOf(question, Date.now()) === 'open');
  });
  return { ...execution, state: { ...state, waitingFor } };
}

function isQuestion(wait: Wait): wait is Question {
  return wait.id !== undefined;
}
