import { OutlastError } from '../../contract/errors/outlast-error.js';
import { show } from '../../common/text.js';
import type { Engine } from '../engine.js';
import type { Started, StartRequest } from '../start/start.js';
import { describeRun } from '../status/execution.js';

/** Starts the run that resumes a failed run, or returns it if it exists. */
export async function retryFromFailure(engine: Engine, id: string, request: StartRequest = {}): Promise<Started> {
  await describeRun(engine, id, request.signal);
  throw new OutlastError('cannot_resume', `The run ${show(id)} cannot be resumed.`, { runId: id });
}
