import { isCancellation, scheduleActivity, scheduleLocalActivity, sleep, workflowInfo } from '@temporalio/workflow';
import { MAX_INLINE_BYTES } from '../../contract/limits.js';
import { retryDelayMs, type StepPolicy } from '../../contract/options/step.js';
import { notesIn, type StepNotes, toRunError } from '../../contract/temporal/failure.js';
import type { SavedRef, StepCall, StepReply } from '../../contract/temporal/formats.js';
import { budgeted } from '../../contract/temporal/payload-converter.js';
import { taskQueueOf } from '../../contract/temporal/queues.js';
import { type Continued, stepDigest } from '../../contract/temporal/seed.js';
import { toStoredCall } from '../../contract/temporal/step-call.js';
import { compact } from '../../common/compact.js';
import { Snapshot } from '../../contract/values/pack.js';
import { resumedRunOf } from '../resume/resumed-run.js';
import { recorded } from '../run/built-ins.js';
import { orderOptions } from '../run/order.js';
import { type RunScope, perRun } from '../run/run-scope.js';
import { reportLeftRunning } from '../run/rollback.js';
import { isReplaying } from '../temporal-internals/is-replaying.js';
import { callExternal } from './external-steps.js';
import { type OnFailure, pausingOnFailure } from './pause.js';

export interface StepTarget {
  name: string;
  policy: StepPolicy;
}

/**
 * Temporal requires a time limit for an attempt. The worker enforces the step's own timeout, so that it can count
 * timeouts.
 */
const NO_LIMIT_MS = 10 * 365 * 86_400_000;
/** The retry delay after a crash. A thrown error carries its own delay. */
const CRASH_RETRY_MS = 100;
/** Local steps are recorded all at once when the workflow task ends, which must fit in one request. */
const LOCAL_STEPS_PER_TASK = 400;
/** The waits for a worker that has a missing local step. Each is twice the last, because each adds to the history. */
const MISSING_STEP = { firstMs: 1000, longestMs: 300_000 };
const MILESTONES = { perStep: 20, perRun: 100 };

const stepsOf = perRun((): { milestonesLeft: number; localPause?: Promise<void>; hasRunLocal?: true } => ({
  milestonesLeft: MILESTONES.perRun,
}));

type Extra = Partial<Pick<StepCall, 'nth' | 'pollEveryMs' | 'batch' | 'from' | 'mayRepeat' | 'inlineBytes'>>;

/** Calls a step, with its retries. `extra` makes it a poll or a map's batch. */
export function callStep(runScope: RunScope, step: StepTarget, given: unknown, extra: Extra = {}): Promise<unknown> {
  // The call may have to wait for its turn, and the operation may change the value meanwhile.
  const argument = Snapshot.of(given);
  const resumed = resumedRunOf(runScope);
  return pausingOnFailure(runScope, step.name, (onFailure, continuation) => {
    const begin = (continued: Extra = {}): Promise<unknown> =>
      callOnce(runScope, step, argument, { ...extra, ...continued }, onFailure);
    if (continuation || !resumed?.isMatching || argument.failure) return begin(continuation);
    const digest = stepDigest(argument.packed.json, extra);
    const takeOver = (continued: Continued<SavedRef> = {}): Promise<unknown> =>
      begin(continued.nth === undefined ? continued : { ...continued, mayRepeat: true });
    return runScope.guard(() => resumed.call<SavedRef>({ kind: 'step', name: step.name, digest }, takeOver));
  });
}

function callOnce(
  runScope: RunScope,
  step: StepTarget,
  argument: Snapshot,
  extra: Extra,
  onFailure?: OnFailure,
): Promise<unknown> {
  if (step.policy.external) return callExternal(runScope, step, argument, extra.nth);
  const local = step.policy.local && !extra.batch && extra.pollEveryMs === undefined;
  return runScope.call({ name: step.name, argument, local }, (shielded) => {
    const nth = extra.nth ?? runScope.next(`step ${step.name}`);
    return runScope.whilePending({ name: step.name, awaited: shielded }, () =>
      runScope.budget.admit((allowedBytes) => {
        const inlineBytes = Math.max(allowedBytes, extra.inlineBytes ?? 0);
        const call: StepCall = compact({
          ...extra,
          nth,
          inlineBytes,
          digest: local && !runScope.isOfFirstRelease ? stepDigest(argument.packed.json, extra) : undefined,
          keyBase: runScope.keyBase,
          caller: runScope.facts.caller,
          trace: runScope.trace.forStep(step.name),
          ...(shielded ? { shielded } : { deadlineAtMs: runScope.deadlineAtMs }),
        });
        // The history does not hold a local step's argument, so that takes up no room there.
        const payload = budgeted(
          argument,
          local ? MAX_INLINE_BYTES : inlineBytes,
          `The argument of "${step.name}"`,
          !local,
        );
        if (local) return callLocal(runScope, step, payload, call, onFailure);
        return callRemote(runScope, step, payload, call, onFailure, batchId(runScope, call, argument));
      }),
    );
  });
}

/**
 * A replay compares an activity's id, but not its argument. So a batch's id says which items it holds, or code that
 * splits a map differently would fit the history, and give the recorded results to the wrong items.
 */
function batchId(runScope: RunScope, { batch }: StepCall, items: Snapshot): string | undefined {
  if (!batch || runScope.isOfFirstRelease || items.failure) return undefined;
  return `batch-${runScope.next('batch')}-${batch.offset}-${(items.packed.json as unknown[]).length}`;
}

async function callRemote(
  runScope: RunScope,
  { name, policy }: StepTarget,
  payload: unknown,
  call: StepCall,
  onFailure?: OnFailure,
  activityId?: string,
): Promise<unknown> {
  const steps = stepsOf(runScope);
  const allowed = call.batch ? 0 : Math.min(MILESTONES.perStep, steps.milestonesLeft);
  const startedMs = Date.now();
  steps.milestonesLeft -= allowed;
  try {
    const reply = await scheduleActivity<StepReply>(
      name,
      [payload, toStoredCall(allowed > 0 ? { ...call, milestones: allowed } : call)],
      {
        activityId,
        ...orderOptions(runScope),
        taskQueue: taskQueueOf(workflowInfo().taskQueue, policy.queue),
        startToCloseTimeout: NO_LIMIT_MS,
        heartbeatTimeout: policy.heartbeatTimeoutMs,
        retry: { initialInterval: CRASH_RETRY_MS, backoffCoefficient: 1 },
        // The default would let rollback begin while the step still runs.
        cancellationType: 'WAIT_CANCELLATION_COMPLETED',
      },
    );
    takeNotes(runScope, name, reply);
    return reply.result;
  } catch (error) {
    takeNotes(runScope, name, notesIn(error));
    onFailure?.(error, call);
    throw error;
  } finally {
    // A step sends at most one progress signal a second, so the rest of its allowance is unused.
    steps.milestonesLeft += Math.max(0, allowed - Math.floor((Date.now() - startedMs) / 1000));
  }
}

async function callLocal(
  runScope: RunScope,
  { name, policy }: StepTarget,
  payload: unknown,
  call: StepCall,
  onFailure?: OnFailure,
): Promise<unknown> {
  const steps = stepsOf(runScope);
  for (let attempt = 1, misses = 0, { from } = call; ;) {
    if (runScope.next('local step') % LOCAL_STEPS_PER_TASK === 0) steps.localPause = recorded().catch(() => {});
    await steps.localPause;
    // Once one local step has run here, the worker has read the run's stream. The history holds no local step's arguments.
    const isFirstHere = runScope.mayRepeatLocalSteps && !runScope.isOfFirstRelease && !steps.hasRunLocal;
    const isLive = !isReplaying();
    const current = compact({ ...call, attempt, from, mayRepeat: call.mayRepeat ?? (isFirstHere || undefined) });
    try {
      const reply = await runScope.taskClock.around((task) =>
        scheduleLocalActivity<StepReply>(name, [payload, toStoredCall({ ...current, task })], {
          startToCloseTimeout: NO_LIMIT_MS,
          retry: { initialInterval: CRASH_RETRY_MS, backoffCoefficient: 1 },
          cancellationType: 'WAIT_CANCELLATION_COMPLETED',
        }),
      );
      if (isLive) steps.hasRunLocal = true;
      return reply.result;
    } catch (thrown) {
      from = notesIn(thrown).saved ?? from;
      takeNotes(runScope, name, notesIn(thrown));
      if (notesIn(thrown).handedOver) {
        // The timer ends the workflow task, so another worker gets the next.
        await sleep(1);
        continue;
      }
      const error = runScope.errorOf(thrown);
      const isMissing = error.code === 'unknown_step' && !runScope.isOfFirstRelease;
      const retryMs = isCancellation(thrown) ? undefined : retryDelayMs(policy, attempt, error);
      const delayMs = isMissing ? Math.min(MISSING_STEP.firstMs * 2 ** misses++, MISSING_STEP.longestMs) : retryMs;
      if (delayMs === undefined) {
        onFailure?.(thrown, call);
        throw thrown;
      }
      const nextAttemptAt = new Date(Date.now() + delayMs).toISOString();
      if (!isMissing) attempt++;
      const status = { name, attempt, lastError: toRunError(error), nextAttemptAt };
      await runScope.retrying.during(status, () => sleep(delayMs));
    }
  }
}

function takeNotes(runScope: RunScope, name: string, { progress, leftRunning }: StepNotes): void {
  if (progress) runScope.memo.update({ stepProgress: (runScope.stepProgress = progress) });
  if (leftRunning && !runScope.isOfFirstRelease) reportLeftRunning(runScope, name);
}
