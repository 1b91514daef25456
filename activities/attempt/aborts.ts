import { OutlastError } from '../../contract/errors/outlast-error.js';
import { GRACE_MS } from '../../contract/limits.js';

/** The reasons for which a step is aborted from outside, and how long its code then has to stop. */
const ABORTS = {
  // This is longer than the run's grace period, so that the run is the one to report a step that does not stop.
  canceled: { message: 'The step was canceled.', graceMs: GRACE_MS + 5000 },
  worker_stopping: { message: 'The worker is shutting down. Another will resume the step.', graceMs: 5000 },
  worker_lost: { message: 'The step is no longer wanted from this worker.', graceMs: GRACE_MS },
  paused_in_temporal: { message: 'The step was paused or reset in Temporal.', graceMs: GRACE_MS },
};

export type AbortCode = keyof typeof ABORTS;

export function abortReason(code: AbortCode): OutlastError {
  return new OutlastError(code, ABORTS[code].message);
}

export function graceMsFor({ code }: OutlastError): number {
  return ABORTS[code as AbortCode].graceMs;
}
