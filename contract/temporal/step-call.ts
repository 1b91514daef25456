import { compact } from '../../common/compact.js';
import type { StepCall, StoredCall } from './formats.js';

/**
 * A worker of the first release would give a step of a newer run other idempotency keys. So such a call is stored with
 * a deadline that has passed, and that worker hands the step back at no cost in attempts. The real values are in `v2`.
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

/** What a worker of the first release says as it hands a step back. No later worker uses these words. */
export const HANDED_BACK = 'The run is stopping.';
