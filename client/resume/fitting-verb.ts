import { isPaused, type Run } from '../../contract/run.js';

/** Says what can be done with the run, as the `fix` of an error that refuses a resume or a retry. */
export function fittingVerb(run: Run): string {
  const { status, waitingFor = [] } = run;
  if (isPaused(run)) return 'Use resume to try its paused step again, or cancel it.';
  if (status === 'succeeded') return 'Use start to run the operation again.';
  if (status === 'failed') return 'Use retry. With its resume option, the steps that have finished are not repeated.';
  if (status === 'canceled') return 'Use a plain retry to start it again from the beginning.';
  if (status === 'canceling') return 'Wait for it to end, and then use retry.';
  if (waitingFor.some(({ kind }) => kind === 'signal')) return 'Use signal to send what it waits for, or cancel it.';
  return 'Wait for it, or cancel it.';
}
