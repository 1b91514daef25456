import {
  CancellationScope,
  CancelledFailure,
  condition,
  ContinueAsNew,
  continueAsNew,
  defineQuery,
  defineSignal,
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
  type RunState,
  SIGNAL,
  type Terms,
} from '../../contract/temporal/formats.js';
import { budgeted } from '../../contract/temporal/payload-converter.js';
import { toJson } from '../../contract/values/json.js';
import { Snapshot } from '../../contract/values/pack.js';
import { compact } from '../../common/compact.js';
import { messageOf } from '../../common/text.js';
import { leaveGates, passGates } from '../flow/gates.js';
import { withSeed } from '../resume/resumed-run.js';
import { startWebhookDelivery } from '../webhook.js';
import { builtIn } from './built-ins.js';
import { carryOver, continuesHere, keepsOperation, nextInputIn, prepareToContinue } from './continue.js';
import { awaitStartTime, dueMsOf, takeOrder } from './order.js';
import { RunScope } from './run-scope.js';
import { toOperationError } from './sandbox-errors.js';
import { tagsToAccept, takeTags } from './tags.js';
import { settled } from '../temporal-internals/settled.js';
import { deadlineOf, enforceDeadline, listenForCancellation } from './cancellation.js';
import { awaitPendingCalls, rollBack } from './rollback.js';

export type Body = (input: unknown, runScope: RunScope) => unknown;

/**
 * Executes a run from start to end. `second` is an envelope only if Outlast started the run. Temporal's SDK captures a
 * stack trace for every promise in a workflow, so nothing here is awaited unless there is something to wait for.
 */
export function executeRun(body: Body, input: unknown, second: unknown): Promise<unknown> {
  const root = CancellationScope.current();
  const envelope = (second as Envelope | null | undefined)?.v === FORMAT ? (second as Envelope) : {};
  return CancellationScope.nonCancellable(async () => {
    const runScope = new RunScope(envelope);
    // The first release had no `structuredClone`, and its runs may have branched on that. Each run has its own globals.
    if (runScope.isOfFirstRelease) Reflect.deleteProperty(globalThis, 'structuredClone');
    listenForCancellation(runScope, root);
    reportProgress(runScope);

    let outcome: { result?: unknown; continued?: ContinueAsNew } | undefined;
    let returned = false;
    let cannotReplay: Error | undefined;
    void runScope.scope
      .run(() => perform(runScope, body, input))
      .then(
        (result) => {
          returned = true;
          outcome = { result };
        },
        (thrown: unknown) => {
          returned = true;
          if (continuesHere(thrown) && !runScope.isOfFirstRelease && !runScope.reason) runScope.isContinuing = true;
          if (thrown instanceof ContinueAsNew) outcome = { continued: thrown };
          else if (!runScope.reason) cannotReplay = fail(runScope, thrown);
        },
      );

    await condition(() => returned || runScope.reason !== undefined);
    if (cannotReplay) throw cannotReplay;
    if (outcome) runScope.succeed();
    const isIdle = (): boolean => returned && runScope.pendingCalls.size === 0;
    if (!isIdle()) await awaitPendingCalls(runScope, isIdle);
    if (outcome?.continued && runScope.isContinuing) await continueRun(runScope, outcome.continued);
    if (runScope.reason) await rollBack(runScope);
    if (runScope.gates.length > 0) await leaveGates(runScope);
    const continued = runScope.reason ? undefined : outcome?.continued;
    if (runScope.facts.webhook && !continued) await startWebhookDelivery(runScope.facts.webhook);
    runScope.memo.flush();

    const failure = runScope.reason && (runScope.memo.state.canceling ? 'canceled' : 'failed');
    runScope.trace.end(failure ?? (continued ? 'continued' : 'succeeded'), runScope.reason);
    if (runScope.memo.state.canceling) return closeAsCanceled(runScope, root);
    if (runScope.reason) throw toFailure(runScope.reason);
    if (continued) throw continued;
    return outcome?.result;
  });
}

/** Closes this generation by throwing `continued`. It returns only if the run must stop instead. */
async function continueRun(runScope: RunScope, continued: ContinueAsNew): Promise<void> {
  if (!keepsOperation(continued)) await leaveGates(runScope);
  await prepareToContinue(runScope);
  if (runScope.reason) return;
  try {
    carryOver(runScope, continued);
  } catch (error) {
    return runScope.stop(toOperationError(error));
  }
  runScope.trace.end('continued');
  throw continued;
}

async function perform(runScope: RunScope, body: Body, input: unknown): Promise<unknown> {
  // A cancel that was sent before any worker saw the run arrives with its start, and is handled first.
  await settled();
  const terms = runScope.envelope.terms ?? (await requestTerms(runScope, input));
  const { admission } = runScope.carried;
  takeOrder(runScope, terms);
  const isDelayed = runScope.facts.startAtMs !== undefined && !runScope.facts.continued;
  if (isDelayed) await awaitStartTime(runScope);
  // A delayed run reads as queued until it is admitted, even if it has no gate.
  const gates = terms.gates ?? (isDelayed ? [] : undefined);
  const deadline = admission ? admission.deadline : deadlineOf(terms, dueMsOf(runScope));
  if (deadline) enforceDeadline(runScope, deadline);
  const joined = gates && (await passGates(runScope, gates));
  if (runScope.reason) return undefined;

  const parsed = terms.parsed ? terms.parsed.value : input;
  const result = joined ? joined.result : await withSeed(runScope, () => body(parsed, runScope));
  if (runScope.reason) return undefined;
  const nextInput = nextInputIn(runScope, result);
  if (nextInput) {
    runScope.isContinuing = true;
    return continueAsNew(nextInput);
  }
  const { workflowType } = workflowInfo();
  const inlineBytes = runScope.envelope.inlineBytes ?? MAX_INLINE_BYTES;
  const what = `The result of "${workflowType}"`;
  const copy = Snapshot.of(result);
  runScope.warnOfLosses(what, copy);
  const checked =
    terms.checksOutput && !joined
      ? await builtIn('checkOutput', workflowType, budgeted(copy, MAX_INLINE_BYTES, what))
      : copy;
  return budgeted(toJson(checked), inlineBytes, what);
}

/**
 * Gets the terms of a run that no client started: a child, a scheduled run, or a run started directly through Temporal.
 * A later generation gets them here too, so its input is checked against the contract that is deployed now.
 */
async function requestTerms(runScope: RunScope, input: unknown): Promise<Terms> {
  const span = runScope.trace.request();
  const { workflowType } = workflowInfo();
  const accepted = await builtIn('accept', workflowType, input, runScope.facts.shielded, span, tagsToAccept(runScope));
  runScope.trace.adopt(accepted.trace);
  const { admission } = runScope.carried;
  const terms = admission ? { ...accepted, gates: admission.gates.length > 0 ? admission.gates : undefined } : accepted;
  // For a priority alone, the first release would not write the memo.
  const facts = factsOf(runScope.isOfFirstRelease ? { ...terms, priority: undefined } : terms);
  const tagged = terms.retagging && takeTags(terms.retagging);
  if (runScope.facts.continued) {
    const { signals, gated, lane, ...lasting } = runScope.facts;
    const { priority } = terms.priority === undefined ? terms : lasting;
    const hasChanged = JSON.stringify({ signals, gated, lane, priority }) !== JSON.stringify(facts);
    if (hasChanged || tagged) upsertMemo({ [MEMO.facts]: compact({ ...lasting, ...facts, ...tagged }) });
  } else if (Object.keys(facts).length > 0 || tagged) {
    upsertMemo({ [MEMO.facts]: compact({ ...runScope.facts, v: FORMAT, ...facts, ...tagged }) });
  }
  return terms;
}

/**
 * Fails the run, unless the error first appears in a replay. Then the deployed code is wrong, not the run, and this
 * returns an error with which to fail only the workflow task. The marker lets a later replay tell the two cases apart.
 */
function fail(runScope: RunScope, thrown: unknown): Error | undefined {
  if (!patched('outlast-failed')) {
    return new Error(`It threw where the run's history shows no error: ${messageOf(thrown)}`, { cause: thrown });
  }
  const error = toOperationError(thrown);
  runScope.log.warn(`The run failed: ${error.message}`, {
    code: error.code,
    causes: causesOf(error),
    stack: error.code === 'operation_failed' ? (thrown as Error | undefined)?.stack : undefined,
  });
  runScope.stop(error);
  return undefined;
}

function reportProgress(runScope: RunScope): void {
  const inherited = workflowInfo().memo?.[MEMO.state] as RunState | undefined;
  if (inherited && runScope.envelope.carried) runScope.memo.inherit(inherited);
  else if (inherited) runScope.memo.reset();
  runScope.stepProgress = runScope.memo.state.stepProgress;
  void runScope.memo.keepFlushing();
  setHandler(defineSignal<[Progress]>(SIGNAL.milestone), (progress) => void (runScope.stepProgress = progress));
  setHandler(defineQuery<Progress>(PROGRESS_QUERY), () => runScope.memo.state.progress ?? runScope.stepProgress ?? {});
}

async function closeAsCanceled(runScope: RunScope, root: CancellationScope): Promise<never> {
  if (!root.consideredCancelled) await builtIn('cancelSelf');
  await root.cancelRequested.catch(() => {});
  throw new CancelledFailure(runScope.reason?.message);
}
