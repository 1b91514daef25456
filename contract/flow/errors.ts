/** Refusals that a start may get from the client at once, or from its own run later. */
import { OutlastError } from '../errors.js';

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
