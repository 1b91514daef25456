import {
  CancellationScope,
  CancelledFailure,
  condition,
  ContinueAsNew,
  defineQuery,
  defineSignal,
  log,
  patched,
  setHandler,
  upsertMemo,
  workflowInfo,
} from '@temporalio/workflow';
import { MAX_INLINE_BYTES } from '../../contract/limits.js';
import type { Progress } from '../../contract/progress.js';
import { causesOf, toFailure } from '../../contract/temporal/failure.js';
import {
  type Envelope,
  factsOf,
  FORMAT,
  MEMO,
  PROGRESS_QUERY,
  SIGNAL,
  type Terms,
} from '../../contract/temporal/formats.js';
import { budgeted } from '../../contract/temporal/payload-converter.js';
import { toJson } from '../../contract/values/json.js';
import { Snapshot } from '../../contract/values/pack.js';
import { messageOf } from '../../common/text.js';
import { leaveGates, passGates } from '../flow/gates.js';
import { handOverWebhook } from '../webhook.js';
import { builtIn } from './built-ins.js';
import { Life } from './run-scope.js';
import { toOperationError } from './sandbox-errors.js';
import { settled } from './settled.js';
import { enforceDeadline, listenForStops } from './cancellation.js';
import { awaitQuiet, rollBack } from './rollback.js';

export type Body = (input: unknown, life: Life) => unknown;

/**
 * A run from its first event to its last. `second` is an envelope only if Outlast made the start. Temporal's SDK takes
 * a stack trace for every promise in a workflow, so nothing here is awaited unless there is something to wait for.
 */
export function live(body: Body, input: unknown, second: unknown): Promise<unknown> {
  const root = CancellationScope.current();
  const envelope = (second as Envelope | null | undefined)?.v === FORMAT ? (second as Envelope) : {};
  return CancellationScope.nonCancellable(async () => {
    const life = new Life(envelope);
    // The first release had none, and its run may have branched on that. Each run has its own globals.
    if (life.isOfFirstRelease) Reflect.deleteProperty(globalThis, 'structuredClone');
    listenForStops(life, root);
    reportProgress(life);

    let outcome: { result?: unknown; continued?: ContinueAsNew } | undefined;
    let returned = false;
    let cannotReplay: Error | undefined;
    void life.scope
      .run(() => perform(life, body, input))
      .then(
        (result) => {
          returned = true;
          outcome = { result };
        },
        (thrown: unknown) => {
          returned = true;
          if (thrown instanceof ContinueAsNew) outcome = { continued: thrown };
          else if (!life.reason) cannotReplay = fail(life, thrown);
        },
      );

    await condition(() => returned || life.reason !== undefined);
    if (cannotReplay) throw cannotReplay;
    if (outcome) life.succeed();
    const isQuiet = (): boolean => returned && life.busy.size === 0;
    if (!isQuiet()) await awaitQuiet(life, isQuiet);
    if (life.reason) await rollBack(life);
    if (life.gates.length > 0) await leaveGates(life);
    const continued = life.reason ? undefined : outcome?.continued;
    if (life.facts.webhook && !continued) await handOverWebhook(life.facts.webhook);
    life.memo.flush();

    if (life.memo.state.canceling) return closeAsCanceled(life, root);
    if (life.reason) throw toFailure(life.reason);
    if (continued) throw continued;
    return outcome?.result;
  });
}

async function perform(life: Life, body: Body, input: unknown): Promise<unknown> {
  // A cancel that was sent before any worker saw the run arrives with its start, and is handled first.
  await settled();
  const terms = life.envelope.terms ?? (await askForTerms(life, input));
  const { deadlineMs, gates } = terms;
  if (deadlineMs !== undefined) enforceDeadline(life, deadlineMs);
  const joined = gates && (await passGates(life, gates));
  if (life.reason) return undefined;

  const result = joined ? joined.result : await body(terms.parsed ? terms.parsed.value : input, life);
  if (life.reason) return undefined;
  const { workflowType } = workflowInfo();
  const inlineBytes = life.envelope.inlineBytes ?? MAX_INLINE_BYTES;
  const what = `The result of "${workflowType}"`;
  const copy = Snapshot.of(result);
  life.warnOfLosses(what, copy);
  const checked =
    terms.checksOutput && !joined
      ? await builtIn('checkOutput', workflowType, budgeted(copy, MAX_INLINE_BYTES, what))
      : copy;
  return budgeted(toJson(checked), inlineBytes, what);
}

/** For a child, a schedule's tick, or a start through Temporal directly. */
async function askForTerms(life: Life, input: unknown): Promise<Terms> {
  const terms = await builtIn('accept', workflowInfo().workflowType, input, life.facts.shielded);
  const facts = factsOf(terms);
  if (Object.keys(facts).length > 0) upsertMemo({ [MEMO.facts]: { ...life.facts, v: FORMAT, ...facts } });
  return terms;
}

/**
 * Fails the run, unless the error is new in a replay: then the deployed code is at fault, not the run, and this gives
 * the error with which to fail only the workflow task. The marker is how a later replay tells the two apart.
 */
function fail(life: Life, thrown: unknown): Error | undefined {
  if (!patched('outlast-failed')) {
    return new Error(`It threw where the run's history shows no error: ${messageOf(thrown)}`, { cause: thrown });
  }
  const error = toOperationError(thrown);
  log.warn(`The run failed: ${error.message}`, {
    code: error.code,
    causes: causesOf(error),
    stack: error.code === 'operation_failed' ? (thrown as Error | undefined)?.stack : undefined,
  });
  life.stop(error);
  return undefined;
}

function reportProgress(life: Life): void {
  if (workflowInfo().memo?.[MEMO.state]) life.memo.reset();
  void life.memo.keepFlushing();
  setHandler(defineSignal<[Progress]>(SIGNAL.milestone), (progress) => void (life.stepProgress = progress));
  setHandler(defineQuery<Progress>(PROGRESS_QUERY), () => life.memo.state.progress ?? life.stepProgress ?? {});
}

async function closeAsCanceled(life: Life, root: CancellationScope): Promise<never> {
  if (!root.consideredCancelled) await builtIn('cancelSelf');
  await root.cancelRequested.catch(() => {});
  throw new CancelledFailure(life.reason?.message);
}
