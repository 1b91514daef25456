/** Tells the sender of an answer whether it has won, from the run's history and with no worker. */
import { errorFrom, hasCode, OutlastError } from '../../contract/errors/outlast-error.js';
import { WORKFLOW_TASK_MS } from '../../contract/limits.js';
import { delay } from '../../common/abort.js';
import { show } from '../../common/text.js';
import type { Engine } from '../engine.js';
import type { Execution } from '../status/execution.js';
import { takesAnswers } from '../status/questions.js';
import { readEntries } from './entries.js';
import { type Answer, Ledger } from './ledger.js';

/** Temporal keeps a signal out of the history while a workflow task is running, which a dead worker's does to its limit. */
const APPEARS_WITHIN_MS = WORKFLOW_TASK_MS + 2000;
/** How long a sender waits for a worker to validate an answer, if the outcome depends on that. */
const SETTLES_WITHIN_MS = 2000;
const POLL_MS = { first: 10, longest: 250 };

const REASONS = {
  answered: 'It has been answered.',
  timed_out: 'It has timed out.',
  withdrawn: 'The run has stopped waiting for it.',
};

export function checkAddressee(to: unknown): void {
  if (to === undefined || (typeof to === 'string' && to !== '')) return;
  throw new OutlastError('invalid_request', `The "to" of a signal is ${show(to)}.`, {
    fix: 'Give the "id" of a question, from the run\'s "waitingFor".',
  });
}

/** Throws if the run takes this signal only as the answer to a question. */
export function requireNotAsked({ id, state }: Execution, name: string): void {
  if (!state.questions?.names.includes(name)) return;
  throw new OutlastError('not_waiting', `The signal ${show(name)} must say which question of the run it answers.`, {
    fix: 'Pass the "id" of a question, from the run\'s "waitingFor", as "to".',
    runId: id,
  });
}

/**
 * Calls `send` unless the answer is known to be too late, and throws unless it wins or may still win. With `mayRepeat`,
 * an earlier answer with the same key counts as this one.
 */
export async function sendAnswer(
  engine: Engine,
  run: Execution,
  answer: Answer & { key: string },
  send: () => Promise<void>,
  { mayRepeat, signal }: { mayRepeat: boolean; signal?: AbortSignal },
): Promise<void> {
  const reach = { id: answer.to, includesClosed: mayRepeat };
  const { entries = [], carriedKeys } = run.state.questions ? await readEntries(engine, run, reach, signal) : {};
  const ledger = new Ledger().add(entries);
  if (carriedKeys?.includes(answer.key)) return;
  const isRepeated = (earlier: Answer): boolean => {
    const fate = ledger.fateOf(earlier);
    const mayWin = fate === 'unsettled' && (earlier.isValid ?? earlier.digest === answer.digest);
    return earlier.key === answer.key && (fate === 'won' || mayWin);
  };
  if (ledger.answers.some(isRepeated)) return;

  const question = ledger.questions.get(answer.to);
  const isOpen = question?.name === answer.name && ledger.stateOf(question, Date.now()) === 'open';
  if (!isOpen || !takesAnswers(run) || ledger.fateOf(answer) === 'lost') throw notWaiting(run, ledger, answer);
  await send().catch((error: unknown) => {
    // The history then shows how the question ended.
    if (!hasCode(error, 'run_finished')) throw error;
  });
  await confirm(engine, run, ledger, answer, signal);
}

/** Another answer may have been sent at the same time. Temporal puts the two in order, and the history shows it. */
async function confirm(
  engine: Engine,
  run: Execution,
  ledger: Ledger,
  sent: Answer,
  signal?: AbortSignal,
): Promise<void> {
  const [startedMs, earlier] = [Date.now(), ledger.answers.length];
  for (let pauseMs = POLL_MS.first; ; pauseMs = Math.min(2 * pauseMs, POLL_MS.longest)) {
    ledger.add((await readEntries(engine, run, { after: ledger.at, includesClosed: true }, signal)).entries);
    const own = ledger.answers.slice(earlier).filter(({ key }) => key === sent.key);
    const fates = own.map((answer) => ledger.fateOf(answer));
    if (fates.includes('won')) return;
    const [fate = ledger.questions.get(sent.to)?.state === 'open' ? undefined : 'lost'] = fates;
    if (fate === 'lost') throw notWaiting(run, ledger, sent);
    if (typeof fate === 'object') throw errorFrom(fate.refusal, { retry: false });
    if (Date.now() - startedMs > (fate ? SETTLES_WITHIN_MS : APPEARS_WITHIN_MS)) return;
    await delay(pauseMs, signal);
  }
}

function notWaiting(run: Execution, ledger: Ledger, { name, to }: Answer): OutlastError {
  const message = `The run ${show(run.id)} is not waiting for an answer to ${show(to)}. ${reasonOf(run, ledger, name, to)}`;
  return new OutlastError('not_waiting', message, {
    fix: 'Read the run again to see which questions are open.',
    runId: run.id,
  });
}

function reasonOf(run: Execution, ledger: Ledger, name: string, to: string): string {
  const question = ledger.questions.get(to);
  if (question && question.name !== name) return `That question takes the signal ${show(question.name)}.`;
  const state = question && ledger.stateOf(question, Date.now());
  if (state && state !== 'open') return REASONS[state];
  if (run.phase !== 'open') return 'The run has finished.';
  if (!takesAnswers(run)) return 'The run is being canceled.';
  return question ? REASONS.answered : 'It has been answered, is over, or is no question of this run.';
}
