import {
  condition,
  defineSignal,
  getExternalWorkflowHandle,
  scheduleActivity,
  setHandler,
  workflowInfo,
} from '@temporalio/workflow';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { alreadyRunning, queueFull } from '../../contract/flow/errors.js';
import { lineageOf } from '../../contract/ids.js';
import { FLOW_MESSAGE, type Gate, isLaneGate, type Verdict } from '../../contract/temporal/flow.js';
import { BUILT_IN } from '../../contract/temporal/formats.js';
import { builtIn } from '../run/built-ins.js';
import { dueMsOf } from '../run/order.js';
import type { RunScope } from '../run/run-scope.js';

/** Waits until the run may begin. If the run joins another run instead, returns that run's result. */
export async function passGates(runScope: RunScope, gates: Gate[]): Promise<{ result: unknown } | undefined> {
  const { workflowType } = workflowInfo();
  // A run that has continued still holds its places.
  const passed = new Set(runScope.carried.admission?.gates.map(({ id }) => id));
  runScope.gates = gates;
  setHandler(defineSignal<[string, Verdict]>(FLOW_MESSAGE.verdict), (laneId, verdict) => {
    // A lane may be told of a run twice, and then sends two verdicts. Once the run is admitted, only `replace` can
    // affect it.
    if (passed.has(laneId) && !gates.some(({ id, kind }) => id === laneId && kind === 'replace')) return;
    if (verdict.is === 'go') passed.add(laneId);
    else if (verdict.is === 'superseded') {
      const error = new OutlastError('superseded', `A later start took its place: "${verdict.by}".`);
      runScope.stop(error, { canceling: true, supersededBy: verdict.by });
    } else runScope.stop(verdict.is === 'queue_full' ? queueFull(workflowType) : wouldDeadlock(workflowType));
  });

  if (runScope.carried.admission) return undefined;
  for (const gate of gates) {
    if (runScope.reason) return undefined;
    if (isLaneGate(gate)) {
      // The client adds its run to the lane at once, so that the order holds without a worker. But the client may have
      // died first.
      if (!passed.has(gate.id)) await builtIn('enter', gate, workflowType, entryMsOf(runScope));
      await condition(() => passed.has(gate.id));
      continue;
    }
    const holder = await builtIn('claim', gate.id);
    if (holder === runScope.id) continue;
    if (lineageOf(runScope.id).includes(holder)) throw wouldDeadlock(workflowType);
    if (gate.kind === 'reject') throw alreadyRunning(workflowType, holder);
    const options = { startToCloseTimeout: 10_000, retry: { maximumInterval: 5000 } };
    return { result: await scheduleActivity(`${BUILT_IN}resultOf`, [holder], options) };
  }
  if (!runScope.reason) runScope.memo.update({ admitted: true });
  return undefined;
}

/**
 * A lane keeps the real time, so a start time that a test has skipped to counts as now. The history does not hold this
 * value, so it may differ in a replay.
 */
function entryMsOf(runScope: RunScope): number {
  const dueMs = dueMsOf(runScope);
  return runScope.facts.startAtMs === undefined ? dueMs : Math.min(dueMs, workflowInfo().unsafe.now());
}

/** Releases the run's slots, or removes it from the queues. A helper that has ended has nothing to release. */
export async function leaveGates(runScope: RunScope): Promise<void> {
  const held = runScope.gates.filter(({ kind }) => kind !== 'debounce' || !runScope.memo.state.admitted);
  await Promise.allSettled(held.map(({ id }) => getExternalWorkflowHandle(id).signal(FLOW_MESSAGE.leave, runScope.id)));
}

function wouldDeadlock(operation: string): OutlastError {
  return new OutlastError('would_deadlock', `This run of "${operation}" needs a place that its own parent holds.`, {
    fix: 'Give the child another key, raise the limit, or do the work in a step.',
  });
}
