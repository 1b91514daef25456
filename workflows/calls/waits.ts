import { CancellationScope, isCancellation, sleep } from '@temporalio/workflow';
import { definitionOf } from '../../contract/definition.js';
import { type Duration, formatMs, toMs } from '../../contract/duration.js';
import { OutlastError } from '../../contract/errors.js';
import { badOption } from '../../contract/options/rules.js';
import type { Wait } from '../../contract/run.js';
import { compact } from '../../contract/values/compact.js';
import type { PollOptions } from '../context.js';
import type { Life } from '../run/life.js';
import { callStep, type StepTarget } from './steps.js';

export function timeoutOf(timeout: Duration | undefined): number | undefined {
  return timeout === undefined ? undefined : toMs(timeout, 'The "timeout"');
}

/**
 * Shows a wait in the run's status while `work` runs, and aborts `work` at the timeout. If by then `hasArrived`, the
 * wait is over all the same: what came in time is not lost because a worker saw it only together with the timer.
 */
export async function waiting(
  life: Life,
  { kind, name, timeoutMs, startedMs = Date.now() }: Omit<Wait, 'until'> & { timeoutMs?: number; startedMs?: number },
  work: () => Promise<unknown>,
  hasArrived: () => boolean = () => false,
): Promise<void> {
  const untilMs = timeoutMs === undefined ? undefined : startedMs + timeoutMs;
  const until = untilMs === undefined ? undefined : new Date(untilMs).toISOString();
  const outer = CancellationScope.current();
  const scope = new CancellationScope({ cancellable: true, timeout: untilMs && Math.max(1, untilMs - Date.now()) });
  try {
    await life.waits.during(compact({ kind, name, until }), () => scope.run(work));
  } catch (error) {
    if (!isCancellation(error) || outer.consideredCancelled || timeoutMs === undefined) throw error;
    if (hasArrived()) return;
    const what: Partial<Record<Wait['kind'], string>> = {
      signal: `the signal "${name}"`,
      callback: 'a callback',
      poll: `a result from "${name}"`,
    };
    throw new OutlastError('wait_timeout', `The run waited ${formatMs(timeoutMs)} for ${what[kind]}, and none came.`);
  }
}

export function sleepFor(life: Life, duration: Duration): Promise<void> {
  return life.guard(() => {
    const durationMs = toMs(duration, 'The duration of run.sleep');
    const until = new Date(Date.now() + durationMs).toISOString();
    return life.waits.during({ kind: 'sleep', until }, () => sleep(durationMs));
  });
}

/** Each look is a further attempt of one activity, and Temporal keeps no history of attempts. */
export function poll(life: Life, step: unknown, argument: unknown, options: PollOptions): Promise<unknown> {
  return life.guard(async () => {
    const target = stepTarget(step);
    if (!target) throw badOption('The first argument of run.poll is not a step.', 'Import one from activities/.');
    const pollEveryMs = toMs(options?.every, 'The "every" of run.poll');
    let result: unknown;
    const wait = { kind: 'poll', name: target.name, timeoutMs: timeoutOf(options.timeout) } as const;
    await waiting(life, wait, async () => {
      try {
        result = await callStep(life, target, argument, { pollEveryMs });
      } catch (error) {
        // A look that ends just as the timeout cancels it is reported as failed, not as canceled.
        if (CancellationScope.current().consideredCancelled) await CancellationScope.current().cancelRequested;
        throw error;
      }
    });
    return result;
  });
}

export function stepTarget(value: unknown): StepTarget | undefined {
  const definition = definitionOf(value);
  return definition?.kind === 'step' && definition.name
    ? { name: definition.name, policy: definition.policy }
    : undefined;
}
