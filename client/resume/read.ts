/** Reads what a failed run had finished: from its history, its children's histories, and its own seed if it has one. */
import { hasCode } from '../../contract/errors/outlast-error.js';
import { parseCallbackToken } from '../../contract/ids.js';
import { type Envelope, FORMAT, SIGNAL } from '../../contract/temporal/formats.js';
import { cannotResume, holdsWork } from '../../contract/temporal/seed.js';
import { digestOfJson } from '../../contract/values/digest.js';
import { compact } from '../../common/compact.js';
import type { Engine } from '../engine.js';
import { pastQuestions } from '../questions/past.js';
import { findWorkflow, type Execution } from '../status/execution.js';
import { decodeFailure } from '../status/history.js';
import { inBatches } from '../terminate/in-batches.js';
import { decodeValue, errorOf, notThroughOutlast, stepOf, timerOf } from './calls.js';
import { type Draft, type DraftCall, type DraftRestart, lastBegun, lastOfEach, withoutFinalTimeouts } from './draft.js';
import { readHistory, type RecordedCall, type RecordedRun } from './history.js';
import { resumedId } from './id.js';
import { readSeed } from './stored.js';
import { valuesOf } from './values.js';

/** Throws `cannot_resume` if the run cannot be resumed. */
export async function readFailedRun(engine: Engine, run: Execution, signal?: AbortSignal): Promise<DraftRestart> {
  if (run.state.rolledBack)
    throw cannotResume(run.id, 'Its rollbacks ran, so its finished steps may have been undone.');
  const history = await readHistory(engine, run, signal);
  if (history.isOfFirstRelease && history.buildId !== undefined) {
    throw cannotResume(run.id, "Outlast's first release began it, and did not record what a resume needs.");
  }
  const second = await decodeValue<Envelope | null>(engine, run, history.args[1]);
  const envelope: Partial<Envelope> = second?.v === FORMAT ? second : {};
  const earlier = envelope.seed === undefined ? undefined : await readSeed(valuesOf(engine), envelope.seed);
  const draft = await draftOf(engine, run, history, earlier, signal);
  const last = lastBegun(draft.calls);
  // A child whose error the operation may have caught is refused only if the resumed run would start it.
  const refused = draft.calls.find(({ refusal, ended = Infinity }) => refusal && ended > last);
  if (refused?.refusal) throw cannotResume(run.id, refused.refusal);
  const input = await decodeValue(engine, run, history.args[0]);
  // Of a run that has continued, only the last generation is resumed. The new run has its own deadline and gates.
  const { counts, signals, signalKeys, callbacks } = envelope.carried ?? {};
  const carried = envelope.carried && compact({ counts, signals, signalKeys, callbacks });
  for (const { number, posted } of callbacks ?? []) if (posted) draft.callbackUrls[number] ??= null;
  return { input, envelope: compact({ keyBase: envelope.keyBase ?? history.originalExecutionId, carried }), draft };
}

async function draftOf(
  engine: Engine,
  run: Execution,
  history: RecordedRun,
  earlier: Draft | undefined,
  signal?: AbortSignal,
): Promise<Draft> {
  const start = earlier?.length ?? 0;
  const decoded = await inBatches(history.calls, async (recorded) => {
    signal?.throwIfAborted();
    const read = { step: stepOf, local: stepOf, timer: timerOf, child: childOf }[recorded.type];
    const call = await read(engine, run, recorded, signal);
    return call && { ...call, began: start + call.began, ended: call.ended && start + call.ended };
  });
  const lastTimer = history.lastTimer && decoded[history.calls.indexOf(history.lastTimer)];
  const own = withoutFinalTimeouts(
    decoded.filter((call) => call !== undefined),
    lastTimer,
  );
  const questions = await pastQuestions(engine, run, { calls: own, start }, signal);
  const calls = lastOfEach([...(earlier?.calls ?? []), ...own, ...questions]);
  const signals = history.signals.map(({ name, at, args }) => ({
    name,
    at: start + at,
    args: () => Promise.all(args.map((payload) => decodeValue(engine, run, payload))),
  }));
  return {
    v: FORMAT,
    of: run.id,
    buildId: history.hasStayed || (earlier && earlier.buildId !== history.buildId) ? undefined : history.buildId,
    length: start + run.lastEventId,
    calls,
    signals: [...(earlier?.signals ?? []), ...signals],
    callbackUrls: { ...earlier?.callbackUrls, ...(await urlsOfEndedCallbacks(engine, run, history, own)) },
  };
}

async function urlsOfEndedCallbacks(
  engine: Engine,
  run: Execution,
  { callbackUrls, signals }: RecordedRun,
  calls: DraftCall[],
): Promise<Draft['callbackUrls']> {
  const posted = signals.filter(({ name }) => name === SIGNAL.callback);
  const ended = new Set(await inBatches(posted, ({ args }) => decodeValue<number>(engine, run, args[0])));
  for (const { kind, name, nth } of calls) if (kind === 'timeout' && name === 'callback') ended.add(nth);
  const urls = await inBatches(callbackUrls, (payload) => decodeValue<string>(engine, run, payload));
  const byNumber = new Map(urls.map((url = '') => [parseCallbackToken(url.split('/').at(-1) ?? '')?.number, url]));
  return Object.fromEntries([...ended].map((number = 0) => [number, byNumber.get(number) ?? null]));
}

async function childOf(
  engine: Engine,
  run: Execution,
  recorded: RecordedCall,
  signal?: AbortSignal,
): Promise<DraftCall> {
  const { name, args, began, ended, result, id = '' } = recorded;
  const envelope = await decodeValue<Envelope | null>(engine, run, args[1]);
  const nth = envelope?.v === FORMAT ? Number(/~(\d+)$/.exec(id)?.[1]) : NaN;
  if (Number.isNaN(nth)) throw notThroughOutlast(run, name);
  const child: DraftCall = {
    kind: 'child',
    name,
    digest: digestOfJson(await decodeValue(engine, run, args[0])),
    nth,
    began,
    ended,
  };
  if (result) return { ...child, result: () => decodeValue(engine, run, result.payload) };
  const failure = await decodeFailure(engine, run.id, recorded.failure);
  const failed = { ...child, error: failure && errorOf(failure) };
  if (!recorded.hasStarted) return failed;
  const execution = await newestOf(engine, id, signal);
  if (!execution)
    return { ...failed, refusal: `Its child "${id}" is no longer retained, so what it had finished is not known.` };
  if (execution.phase === 'open') return { ...failed, refusal: `Its child "${execution.id}" has not ended yet.` };
  try {
    const restart = await readFailedRun(engine, execution, signal);
    return { ...failed, restart, partial: restart.draft.calls.some(holdsWork) || undefined };
  } catch (error) {
    if (!hasCode(error, 'cannot_resume')) throw error;
    return { ...failed, refusal: error.message.replace(/^The run/, 'Its child') };
  }
}

/** Returns the child, or the last of the runs that resumed it on its own. */
async function newestOf(engine: Engine, id: string, signal?: AbortSignal): Promise<Execution | undefined> {
  const run = await findWorkflow(engine, id, signal);
  const resumed = run?.phase === 'failed' ? await newestOf(engine, resumedId(engine, run), signal) : undefined;
  return resumed?.facts.retryOf ? resumed : run;
}
