import { CancellationScope, isCancellation, sleep } from '@temporalio/workflow';
import { definitionOf } from '../../contract/definition.js';
import { type Duration, formatMs, toMs, toWaitMs } from '../../contract/duration.js';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { badOption } from '../../contract/options/rules.js';
import type { Wait } from '../../contract/run.js';
import { timerSummary } from '../../contract/temporal/seed.js';
import { compact } from '../../common/compact.js';
import { kindOf } from '../../common/value-kinds.js';
import type { PollOptions } from '../context.js';
import { withTimeout } from '../resume/hooks.js';
import { resumedRunOf } from '../resume/resumed-run.js';
import type { RunScope } from '../run/run-scope.js';
import { isAbandoned } from '../run/races.js';
import { callStep, type StepTarget } from './steps.js';

/** The first release rejected a time in the past, and the history of a run that it began may depend on that. */
function waitMsOf(runScope: RunScope, duration: Duration, what: string): number {
  return (runScope.isOfFirstRelease ? toMs : toWaitMs)(duration, what);
}

export function timeoutOf(runScope: RunScope, timeout: Duration | undefined): number | undefined {
  return timeout === undefined ? undefined : waitMsOf(runScope, timeout, 'The "timeout"');
}

export function waitTimeout({ kind, name }: Wait, timeoutMs: number): OutlastError {
  const what = kind === 'signal' ? `the signal "${name}"` : kind === 'poll' ? `a result from "${name}"` : 'a callback';
  return new OutlastError('wait_timeout', `The run waited ${formatMs(timeoutMs)} for ${what}, and none came.`);
}

interface TimedWait extends Omit<Wait, 'until'> {
  timeoutMs?: number;
  startedMs?: number;
  /** Tells it apart from the other waits of this kind and name. By default they are counted. */
  nth?: number;
}

/**
 * Shows a wait in the run's status while `work` runs, and aborts `work` at the timeout. If `hasArrived` is true by
 * then, the wait still succeeds: a value that arrived in time is not lost because a worker saw it together with the
 * timer.
 */
export async function waiting(
  runScope: RunScope,
  { kind, name, timeoutMs, startedMs = Date.now(), nth }: TimedWait,
  work: () => Promise<unknown>,
  hasArrived: () => boolean = () => false,
): Promise<void> {
  const untilMs = timeoutMs === undefined ? undefined : startedMs + timeoutMs;
  const until = untilMs === undefined ? undefined : new Date(untilMs).toISOString();
  const outer = CancellationScope.current();
  const timeout = untilMs && runScope.isOfFirstRelease ? Math.max(1, untilMs - Date.now()) : undefined;
  const scope = new CancellationScope({ cancellable: true, timeout });
  const label = name === undefined ? kind : `${kind} ${name}`;
  const number = nth ?? runScope.next(`wait ${label}`);
  const timed = untilMs && !timeout ? () => withTimeout(runScope, { name: label, nth: number, untilMs }, work) : work;
  try {
    await runScope.waits.during(compact({ kind, name, until }), () => scope.run(timed));
  } catch (error) {
    if (!isCancellation(error) || outer.consideredCancelled || timeoutMs === undefined) throw error;
    if (hasArrived()) return;
    throw waitTimeout({ kind, name }, timeoutMs);
  }
}

export function sleepFor(runScope: RunScope, until: Duration | Date): Promise<void> {
  let isShown = (): boolean => true;
  const promise = runScope.guard(() => {
    const durationMs =
      kindOf(until) === 'Date'
        ? msUntil(runScope, until as Date)
        : waitMsOf(runScope, until as Duration, 'The duration of run.sleep');
    const name = kindOf(until) === 'Date' ? `until ${(until as Date).toISOString()}` : `${durationMs} ms`;
    const begin = ({ nth = runScope.next('sleep') }: { nth?: number }): Promise<void> => {
      const wait = { kind: 'sleep', until: new Date(Date.now() + durationMs).toISOString() } as const;
      const summary = timerSummary({ kind: 'sleep', name, nth });
      // A signal that came in time wins its race with a sleep, even if a worker saw both together.
      const work = (): Promise<void> =>
        runScope.races ? sleep(durationMs, { summary }).then(() => runScope.deliveringSignals) : sleep(durationMs);
      return runScope.waits.during(wait, work, () => isShown());
    };
    const resumed = resumedRunOf(runScope);
    return resumed?.isMatching ? (resumed.call({ kind: 'sleep', name }, begin) as Promise<void>) : begin({});
  });
  isShown = () => !isAbandoned(runScope.races?.contenderOf(promise));
  return promise;
}

function msUntil(runScope: RunScope, date: Date): number {
  if (runScope.isOfFirstRelease) {
    throw badOption(
      "run.sleep was given a Date, in a run that Outlast's first release began.",
      'While such runs are in flight, write run.sleep(Math.max(0, date.getTime() - Date.now())).',
    );
  }
  if (Number.isNaN(date.getTime()))
    throw badOption('run.sleep was given an invalid Date.', 'Check the text that it was made from.');
  return toWaitMs(date.getTime() - Date.now(), 'The time until the Date of run.sleep, in milliseconds,');
}

/** Each call of a poll is another attempt of the same activity, and Temporal keeps no history of attempts. */
export function poll(runScope: RunScope, step: unknown, argument: unknown, options: PollOptions): Promise<unknown> {
  return runScope.guard(async () => {
    const target = stepTarget(step);
    if (!target) throw badOption('The first argument of run.poll is not a step.', 'Import one from activities/.');
    if (target.policy.external) {
      throw badOption(`run.poll cannot poll the external step "${target.name}".`, 'Call it in a loop with run.sleep.');
    }
    const pollEveryMs = toMs(options?.every, 'The "every" of run.poll');
    let result: unknown;
    const wait = { kind: 'poll', name: target.name, timeoutMs: timeoutOf(runScope, options.timeout) } as const;
    await waiting(runScope, wait, async () => {
      try {
        result = await callStep(runScope, target, argument, { pollEveryMs });
      } catch (error) {
        // A call that ends just as the timeout cancels it is reported as failed, not as canceled.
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
