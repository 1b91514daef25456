/** When a run begins, and where its work stands in Temporal's queues. */
import type { Priority } from '@temporalio/common';
import { sleep, workflowInfo } from '@temporalio/workflow';
import { compact } from '../../common/compact.js';
import type { RunFacts, Terms } from '../../contract/temporal/formats.js';
import { perRun, type RunScope } from './run-scope.js';

const orderOf = perRun((): Pick<Terms, 'priority' | 'fairnessKey'> => ({}));

/** The time from which the run's deadline and its place in a lane count. */
export function dueMsOf({ facts }: RunScope): number {
  return Math.max(workflowInfo().startTime.getTime(), facts.startAtMs ?? 0);
}

/**
 * Waits with a timer, and not with Temporal's `startDelay`, which holds back a cancel and is ended by a signal-with-start.
 * The run has entered no gate yet, so it has none to leave if it is stopped meanwhile.
 */
export async function awaitStartTime(runScope: RunScope): Promise<void> {
  runScope.gates = [];
  const leftMs = dueMsOf(runScope) - Date.now();
  if (leftMs > 0) await sleep(leftMs);
}

export function takeOrder(runScope: RunScope, { priority, fairnessKey }: Terms): void {
  if (runScope.isOfFirstRelease) return;
  Object.assign(orderOf(runScope), compact({ priority: runScope.facts.startPriority ?? priority, fairnessKey }));
}

/**
 * The options that place a step or a child in Temporal's queues. A child or a later generation learns its terms only
 * after it has started, so each call carries them. What they leave open, Temporal takes from the run.
 */
export function orderOptions(runScope: RunScope): { priority?: Priority } {
  const { priority: priorityKey, fairnessKey } = orderOf(runScope);
  return (priorityKey ?? fairnessKey) === undefined ? {} : { priority: compact({ priorityKey, fairnessKey }) };
}

/** What a child's memo takes over from this run. */
export function orderFacts(runScope: RunScope): Pick<RunFacts, 'priority' | 'startPriority'> {
  const { priority, startPriority } = runScope.facts;
  return { priority: orderOf(runScope).priority ?? priority, startPriority };
}
