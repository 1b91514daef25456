import { compact } from '../../common/compact.js';
import type { SavedRef, StepCall, StoredCall } from './formats.js';

/**
 * A worker of the first release would give the steps of a newer run different idempotency keys. So such a call is
 * stored with a deadline in the past, which makes that worker postpone the step without using an attempt. The real
 * values are in `v2`.
 */
export function toStoredCall({ keyBase, shielded, deadlineAtMs, ...call }: StepCall): StoredCall {
  if (keyBase === undefined) return compact({ ...call, shielded, deadlineAtMs });
  return compact({ ...call, deadlineAtMs: 0, v2: compact({ keyBase, shielded, deadlineAtMs }) });
}

export function fromStoredCall({ v2, ...call }: StoredCall): StepCall {
  return v2 ? { ...call, deadlineAtMs: undefined, ...v2 } : call;
}

/** Whether the first release began the call's run. Its workers may then run the next attempt, or read the result. */
export function isOfFirstRelease({ keyBase }: StepCall): boolean {
  return keyBase === undefined;
}

/** Returns what a heartbeat says that its step has saved, if it has saved anything. */
export function savedIn({ saved, savedAt }: SavedRef = {}): SavedRef | undefined {
  return savedAt ? { savedAt } : saved && { saved };
}

/** The message with which a worker of the first release postpones such a step. No later worker uses it. */
export const HANDED_BACK = 'The run is stopping.';
