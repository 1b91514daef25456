/** The errors that reject a start. The client may throw one at once, or the run may fail with it later. */
import { OutlastError } from '../errors/outlast-error.js';

export function queueFull(operation: string): OutlastError {
  return new OutlastError(
    'queue_full',
    `As many runs of "${operation}" are queued for this key as "maxQueued" allows.`,
    {
      fix: 'Start it again when some have finished.',
    },
  );
}

export function alreadyRunning(operation: string, runId: string): OutlastError {
  return new OutlastError('already_running', `"${operation}" allows one run at a time, and "${runId}" is unfinished.`, {
    fix: 'Follow that run, or cancel it first.',
    runId,
  });
}
