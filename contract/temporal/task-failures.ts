/**
 * How a worker tells Temporal why it cannot advance a run. As in `formats.ts`, fields may be added but never changed.
 */

/**
 * A worker sends this to a run whose code it had to interrupt. No workflow code handles it. It is a signal because
 * Temporal records only the first of several consecutive failed workflow tasks.
 */
export const STUCK_SIGNAL = 'outlast:stuck';

/** No code handles this either. After any new event, Temporal records the next failure of the run's workflow task. */
export const RECORD_FAILURE_SIGNAL = 'outlast:record-failure';

export interface Stuck {
  /** A hash of the workflow bundle. A worker with any other code tries the run again. */
  bundle: string;
  /** What the code did, as a sentence. */
  reason: string;
}

/** The messages of the workflow tasks that a worker fails by itself start with these. */
export const TASK_FAILURE = {
  stuck: 'The operation is stuck.',
  /** The run did not cause this, and the next attempt replays it. */
  interrupted: 'The worker restarted its sandbox, so the run will be replayed.',
  /** Nor did the run cause this. The next attempt reads its history again. */
  codeUnknown: 'The worker could not find out which code the run is on.',
  codeMissing: "The run's code is not usable:",
  codec: 'A payload codec failed:',
  valueMissing: 'A large value of the run is not in',
  storageDown: 'The storage is down',
} as const;
