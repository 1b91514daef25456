import type { LIST_STATUSES } from '../../contract/client.js';
import type { Execution } from './execution.js';

export type CoarseStatus = (typeof LIST_STATUSES)[number];

const STATUS_OF_PHASE: Record<Execution['phase'], CoarseStatus> = {
  open: 'unfinished',
  completed: 'succeeded',
  failed: 'failed',
  timedOut: 'failed',
  canceled: 'canceled',
  terminated: 'canceled',
};

/** A run's status as the filter of a list names it. */
export function coarseStatusOf(phase: Execution['phase']): CoarseStatus {
  return STATUS_OF_PHASE[phase];
}
