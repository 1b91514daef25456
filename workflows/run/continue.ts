/** Ends one generation of a run, and builds the command that starts the next. */
import { type Payload, RawValue } from '@temporalio/common';
import { ContinueAsNew, workflowInfo } from '@temporalio/workflow';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { MAX_INLINE_BYTES, MAX_STATE_BYTES } from '../../contract/limits.js';
import type { Carried } from '../../contract/temporal/continuation.js';
import { firstReleaseGuard } from '../../contract/temporal/first-release-guard.js';
import { type Envelope, FORMAT, MEMO, type RunFacts, type RunState } from '../../contract/temporal/formats.js';
import { budgeted, payloadConverter } from '../../contract/temporal/payload-converter.js';
import { QUESTION_MEMO } from '../../contract/temporal/questions.js';
import { toJson } from '../../contract/values/json.js';
import { Snapshot } from '../../contract/values/pack.js';
import { compact } from '../../common/compact.js';
import { receiveBodies, unreadCallbacks } from '../calls/callbacks.js';
import { drainSignals, unreadSignals } from '../calls/signals/receive.js';
import { settled } from '../temporal-internals/settled.js';
import { recorded } from './built-ins.js';
import { perRun, type RunScope } from './run-scope.js';

const RETURN_IT = 'Write "return run.continueWith(input)" in the function of the operation.';

/** The input that `run.continueWith` was given. The same object is what its promise resolves to. */
const requestOf = perRun((): { input?: RawValue } => ({}));

/**
 * Only notes the request, which takes effect when the operation returns it. So `finally` blocks run as they do for any
 * result, and no `catch` block mistakes it for an error.
 */
export function continueWith(runScope: RunScope, given: unknown): Promise<unknown> {
  const request = requestOf(runScope);
  if (runScope.reason) {
    throw misuse(
      'run.continueWith was called in a run that is already ending.',
      'A rollback cannot continue its run. To go on after an error, catch it in the operation and continue there.',
    );
  }
  if (request.input) throw misuse('run.continueWith was called twice.', RETURN_IT);
  const what = 'The input of run.continueWith';
  const input = Snapshot.of(given);
  runScope.warnOfLosses(what, input);
  request.input = budgeted(toJson(input), MAX_INLINE_BYTES, what);
  return Promise.resolve(request);
}

/** Returns the next generation's input, if the operation's result is a request to continue. */
export function nextInputIn(runScope: RunScope, result: unknown): RawValue | undefined {
  const request = requestOf(runScope);
  if (!request.input || result === request) return request.input;
  throw misuse('The operation called run.continueWith, and then returned something else.', RETURN_IT);
}

function misuse(message: string, fix: string): OutlastError {
  return new OutlastError('operation_failed', message, { fix, retry: false });
}

/** Whether what was thrown starts a generation that this app's workers run. Any other may not be Outlast's. */
export function continuesHere(thrown: unknown): thrown is ContinueAsNew {
  return thrown instanceof ContinueAsNew && thrown.command.taskQueue === workflowInfo().taskQueue;
}

/**
 * Waits until every signal that has arrived is in an inbox. The run must then close without waiting for anything else.
 * Temporal rejects the close if another signal arrives first, and runs the workflow task again with that signal.
 */
export async function prepareToContinue(runScope: RunScope): Promise<void> {
  // A workflow task that runs again would repeat its local steps.
  if (runScope.count('local step') > 0) await recorded();
  await runScope.deliveringSignals;
  receiveBodies(runScope);
  drainSignals(runScope);
  await settled();
}

export function keepsOperation({ command }: ContinueAsNew): boolean {
  return command.workflowType === workflowInfo().workflowType;
}

/** Adds to Temporal's command all that the next generation must know. It throws `too_large` if that cannot be stored. */
export function carryOver(runScope: RunScope, continued: ContinueAsNew): void {
  const { command } = continued;
  const isSameOperation = keepsOperation(continued);
  const { publicUrl, deadlineAtMs, inlineBytes } = runScope.envelope;
  const envelope: Envelope = compact({
    v: FORMAT,
    publicUrl,
    deadlineAtMs,
    inlineBytes,
    keyBase: runScope.keyBase && nextKeyBase(runScope.keyBase),
    carried: carriedBy(runScope, isSameOperation),
  });
  const args: Payload[] = [
    command.arguments?.[0] ?? payloadConverter.toPayload(undefined),
    budgeted(envelope, MAX_INLINE_BYTES, 'What the run has received and not read').payload,
    // A worker of the first release would begin the generation without what is carried.
    firstReleaseGuard().payload,
  ];
  const left: string[] = Object.values(QUESTION_MEMO);
  const current = Object.entries(workflowInfo().memo ?? {}).filter(([key]) => !left.includes(key));
  command.memo = {
    ...(command.memo ?? Object.fromEntries(current.map(([key, value]) => [key, payloadConverter.toPayload(value)]))),
    [MEMO.facts]: payloadConverter.toPayload(nextFacts(runScope, isSameOperation)),
    [MEMO.state]: budgeted(nextState(runScope, isSameOperation), MAX_STATE_BYTES).payload,
  };
  command.arguments = args;
}

/** Each generation counts its step calls from 1, so each needs a base of its own for their idempotency keys. */
function nextKeyBase(keyBase: string): string {
  const [, base = keyBase, generation = 1] = /^(.*)#(\d+)$/.exec(keyBase) ?? [];
  return `${base}#${Number(generation) + 1}`;
}

function carriedBy(runScope: RunScope, isSameOperation: boolean): Carried {
  const { signals, signalKeys } = unreadSignals(runScope);
  return compact({
    admission: isSameOperation ? compact({ gates: runScope.gates, deadline: runScope.deadline }) : undefined,
    counts: { child: runScope.count('child'), callback: runScope.count('callback') },
    hasOwnProgress: runScope.hasOwnProgress,
    // Another operation has schemas of its own.
    signals: isSameOperation
      ? signals
      : signals.map(({ name, payload, checked }) => ({ name, payload: checked ? checked.value : payload })),
    signalKeys,
    callbacks: unreadCallbacks(runScope),
  });
}

function nextFacts({ facts, trace }: RunScope, isSameOperation: boolean): Partial<RunFacts> {
  const { memo, startTime, firstExecutionRunId } = workflowInfo();
  const first = { generation: 1, createdMs: startTime.getTime(), firstExecutionId: firstExecutionRunId };
  const { generation, ...rest } = facts.continued ?? first;
  // The memo also has the facts that the run's terms added.
  const { gated, lane, ...lasting } = (memo?.[MEMO.facts] ?? {}) as Partial<RunFacts>;
  return compact({
    ...lasting,
    ...(isSameOperation && { gated, lane }),
    continued: { generation: generation + 1, ...rest },
    trace: trace.forNextGeneration(),
  });
}

function nextState(runScope: RunScope, isSameOperation: boolean): RunState {
  const { admitted, progress, stepProgress, rollbackErrors, callbackKey, pause, questions } = runScope.memo.state;
  return compact({
    admitted: isSameOperation ? admitted : undefined,
    progress,
    stepProgress,
    rollbackErrors,
    callbackKey,
    questions: questions && { names: isSameOperation ? questions.names : [] },
    pause: pause && compact({ resumes: pause.resumes, keys: pause.keys }),
  });
}
