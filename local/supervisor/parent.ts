/** A child's side of its channel to the supervisor. */
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { stopTracing } from '../../contract/tracing/flush.js';
import type { ChildMessage, ParentMessage } from './messages.js';

export function report(message: ChildMessage): Promise<void> {
  return new Promise((resolve) => process.send?.(message, () => resolve()));
}

export function ordered(order: ParentMessage): Promise<void> {
  return new Promise((resolve) => process.on('message', (message) => message === order && resolve()));
}

/** A child's main function. It reports an `OutlastError` for the parent to print, and ends the process after `work`. */
export async function runSupervised(work: (stopRequested: Promise<void>) => Promise<void>): Promise<never> {
  const terminated = new Promise<void>((resolve) => process.on('SIGTERM', () => resolve()));
  // For a system with no shell, where nothing else ends the child with its parent.
  process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
  if (!process.connected) process.exit(1);
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
  try {
    await work(Promise.race([ordered('stop'), terminated]));
  } catch (error) {
    if (!(error instanceof OutlastError)) throw error;
    await report({ type: 'mistake', error: error.toJSON() });
    process.exitCode = 1;
  }
  await stopTracing();
  process.exit();
}
