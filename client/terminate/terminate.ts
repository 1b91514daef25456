import type { TerminateOptions } from '../../contract/client.js';
import type { Run } from '../../contract/run.js';
import { clip } from '../../common/text.js';
import type { Engine } from '../engine.js';
import { describeRun } from '../status/execution.js';
import { fullRun } from '../status/read.js';
import { TERMINATED_MESSAGE } from '../status/to-run.js';
import { leaveLanes } from './lanes.js';
import { terminateDescendants } from './descendants.js';
import { terminateWorkflow, terminationOf } from './termination.js';

const MAX_REASON_LENGTH = 500;

/**
 * Ends a run and then its descendants, and needs no worker. The order matters: a parent that saw its child end would
 * begin to roll back. A repeat does whatever an earlier call left undone.
 */
export async function terminateRun(engine: Engine, id: string, options: TerminateOptions = {}): Promise<Run> {
  const { signal } = options;
  let run = await describeRun(engine, id, signal);
  if (run.phase === 'open') {
    const reason = clip(String(options.reason || TERMINATED_MESSAGE), MAX_REASON_LENGTH).toWellFormed();
    await terminateWorkflow(engine, id, { reason }, signal);
    run = await describeRun(engine, id, signal);
  }
  const termination = await terminationOf(engine, run, signal);
  if (termination) {
    const descendants = await terminateDescendants(engine, id, termination, signal);
    await leaveLanes(engine, [run, ...descendants], signal);
  }
  return fullRun(engine, run, signal);
}
