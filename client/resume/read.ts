/** Reads what a failed run had finished: from its history, its children's histories, and its own seed if it has one. */
import { hasCode } from '../../contract/errors/outlast-error.js';
import { parseCallbackToken } from '../../contract/ids.js';
import { type Envelope, FORMAT, type SavedRef, SIGNAL } from '../../contract/temporal/formats.js';
import {
  cannotResume,
  holdsWork,
  type Kept,
  type PastCall,
  type Restart,
  type Seed,
} from '../../contract/temporal/seed.js';
import { digestOfJson } from '../../contract/values/digest.js';
import { compact } from '../../common/compact.js';
import { loadValue } from '../../storage/saved.js';
import type { Engine } from '../engine.js';
import { findWorkflow, type Execution } from '../status/execution.js';
import { decodeFailure } from '../status/history.js';
import { inBatches } from '../terminate/in-batches.js';
import { decodeValue, errorOf, notThroughOutlast, stepOf, timerOf } from './calls.js';
import {
  type Draft,
  type DraftCall,
  type DraftRestart,
  lastBegun,
  lastOfEach,
  type Lazy,
  withoutFinalTimeouts,
} from './draft.js';
import { readHistory, type RecordedCall, type RecordedRun } from './history.js';
import { valuesOf } from './values.js';

const CACHED_PAGES = 2;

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
  const earlier = envelope.seed === undefined ? undefined : await readSeed(engine, envelope.seed);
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
  const calls = lastOfEach([...(earlier?.calls ?? []), ...own]);
  const signals = history.signals.map(({ name, at, args }) => ({
    name,
    at: start + at,
    args: () => Promise.all(args.map((payload) => decodeValue(engine, run, payload))),
  }));
  return {
    v: FORMAT,
    of: run.id,
    // Calls that an earlier run finished were made by that run's code.
    buildId: earlier && earlier.buildId !== history.buildId ? undefined : history.buildId,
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
  const execution = await findWorkflow(engine, id, signal);
  if (!execution)
    return { ...failed, refusal: `Its child "${id}" is no longer retained, so what it had finished is not known.` };
  if (execution.phase === 'open') return { ...failed, refusal: `Its child "${id}" has not ended yet.` };
  try {
    const restart = await readFailedRun(engine, execution, signal);
    return { ...failed, restart, partial: restart.draft.calls.some(holdsWork) || undefined };
  } catch (error) {
    if (!hasCode(error, 'cannot_resume')) throw error;
    return { ...failed, refusal: error.message.replace(/^The run/, 'Its child') };
  }
}

async function readSeed(engine: Engine, key: string): Promise<Draft> {
  const { pages, calls, signals, ...seed } = await loadValue<Seed>(valuesOf(engine), key);
  const cached = new Map<number, Promise<unknown[]>>();
  const lazy =
    (kept: Kept): Lazy =>
    async () => {
      if ('value' in kept) return kept.value;
      const page = cached.get(kept.page) ?? loadValue<unknown[]>(valuesOf(engine), pages[kept.page] ?? '');
      const [oldest = 0] = cached.set(kept.page, page).keys();
      if (cached.size > CACHED_PAGES) cached.delete(oldest);
      return (await page)[kept.index];
    };

  async function callOf({ result, from, ...call }: PastCall): Promise<DraftCall> {
    if (!from) return compact({ ...call, result: result && lazy(result) });
    if (call.kind === 'step') return { ...call, saved: (await lazy(from)()) as SavedRef };
    const restart = (await lazy(from)()) as Restart;
    return { ...call, restart: { ...restart, draft: await readSeed(engine, restart.envelope.seed ?? '') } };
  }

  return {
    ...seed,
    calls: await inBatches(calls, callOf),
    signals: signals.map((each) => ({ ...each, args: lazy(each.args) })),
  };
}
