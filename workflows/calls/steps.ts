import { isCancellation, scheduleActivity, scheduleLocalActivity, sleep } from '@temporalio/workflow';
import { retryDelayMs, type StepPolicy } from '../../contract/options/step.js';
import type { Progress } from '../../contract/progress.js';
import { progressIn, toOutlastError, toRunError } from '../../contract/temporal/failure.js';
import type { StepCall, StepReply } from '../../contract/temporal/formats.js';
import { budgeted } from '../../contract/temporal/payload-converter.js';
import { compact } from '../../contract/values/compact.js';
import { recorded } from '../run/built-ins.js';
import { type Life, perRun } from '../run/life.js';

export interface StepTarget {
  name: string;
  policy: StepPolicy;
}

/** Temporal needs a limit on an attempt, but the worker enforces the step's own, so that it can count it. */
const NO_LIMIT_MS = 10 * 365 * 86_400_000;
/** After a crash. A thrown error names its own delay. */
const CRASH_RETRY_MS = 100;
/** Local steps are recorded all at once when the workflow task ends, which must fit in one request. */
const LOCAL_STEPS_PER_TASK = 400;
const MILESTONES = { perStep: 20, perRun: 100 };

const stepsOf = perRun((): { milestonesLeft: number; localPause?: Promise<void> } => ({
  milestonesLeft: MILESTONES.perRun,
}));

/** Calls a step, with its retries. `extra` makes it a poll or a map's batch. */
export function callStep(
  life: Life,
  step: StepTarget,
  argument: unknown,
  extra: Partial<Pick<StepCall, 'nth' | 'pollEveryMs' | 'batch'>> = {},
): Promise<unknown> {
  return life.guard((shielded) => {
    const nth = extra.nth ?? life.next(`step ${step.name}`);
    return life.whileBusy({ name: step.name, awaited: shielded }, () =>
      life.budget.admit((inlineBytes) => {
        const call: StepCall = compact({
          ...extra,
          nth,
          inlineBytes,
          caller: life.facts.caller,
          ...(shielded ? { shielded } : { deadlineAtMs: life.deadlineAtMs }),
        });
        const local = step.policy.local && !call.batch && call.pollEveryMs === undefined;
        const payload = budgeted(argument, inlineBytes, `The argument of "${step.name}"`, !local);
        return (local ? callLocal : callRemote)(life, step, payload, call);
      }),
    );
  });
}

async function callRemote(
  life: Life,
  { name, policy }: StepTarget,
  payload: unknown,
  call: StepCall,
): Promise<unknown> {
  const steps = stepsOf(life);
  const allowed = call.batch ? 0 : Math.min(MILESTONES.perStep, steps.milestonesLeft);
  const startedMs = Date.now();
  const keep = (progress?: Progress): void =>
    progress && life.memo.update({ stepProgress: (life.stepProgress = progress) });
  steps.milestonesLeft -= allowed;
  try {
    const { result, progress } = await scheduleActivity<StepReply>(
      name,
      [payload, allowed > 0 ? { ...call, milestones: allowed } : call],
      {
        startToCloseTimeout: NO_LIMIT_MS,
        heartbeatTimeout: policy.heartbeatTimeoutMs,
        retry: { initialInterval: CRASH_RETRY_MS, backoffCoefficient: 1 },
        // The default would let rollback begin while the step still runs.
        cancellationType: 'WAIT_CANCELLATION_COMPLETED',
      },
    );
    keep(progress);
    return result;
  } catch (error) {
    keep(progressIn(error));
    throw error;
  } finally {
    // A step sends at most one a second, so the rest of its share is unused.
    steps.milestonesLeft += Math.max(0, allowed - Math.floor((Date.now() - startedMs) / 1000));
  }
}

async function callLocal(life: Life, { name, policy }: StepTarget, payload: unknown, call: StepCall): Promise<unknown> {
  const steps = stepsOf(life);
  for (let attempt = 1; ; attempt++) {
    if (life.next('local step') % LOCAL_STEPS_PER_TASK === 0) steps.localPause = recorded().catch(() => {});
    await steps.localPause;
    try {
      const reply = await life.taskStart.around((task) =>
        scheduleLocalActivity<StepReply>(name, [payload, { ...call, attempt, task }], {
          startToCloseTimeout: NO_LIMIT_MS,
          retry: { initialInterval: CRASH_RETRY_MS, backoffCoefficient: 1 },
          cancellationType: 'WAIT_CANCELLATION_COMPLETED',
        }),
      );
      return reply.result;
    } catch (thrown) {
      const error = toOutlastError(thrown, 'step_failed');
      const delayMs = isCancellation(thrown) ? undefined : retryDelayMs(policy, attempt, error);
      if (delayMs === undefined) throw thrown;
      const nextAttemptAt = new Date(Date.now() + delayMs).toISOString();
      const status = { name, attempt: attempt + 1, lastError: toRunError(error), nextAttemptAt };
      await life.retrying.during(status, () => sleep(delayMs));
    }
  }
}
