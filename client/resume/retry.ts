import { OutlastError } from '../../contract/errors/outlast-error.js';
import type { Engine } from '../engine.js';
import { asRetryOf, notRetried, type Started, type StartRequest, startRun } from '../start/start.js';
import { describeRun, findWorkflow } from '../status/execution.js';
import { fullRun, readRun } from '../status/read.js';
import { toRun } from '../status/to-run.js';
import { resumedId } from './id.js';
import { readFailedRun } from './read.js';
import { valuesOf } from './values.js';
import { writeSeed } from './write.js';

/** Starts the run that resumes a failed run, or returns it if it exists. */
export async function retryFromFailure(engine: Engine, id: string, request: StartRequest = {}): Promise<Started> {
  const { signal } = request;
  if (request.id !== undefined) {
    throw new OutlastError('invalid_request', 'A retry with "resume" cannot be given an id.', {
      fix: 'Leave out "id". The new run\'s id comes from the failed run, so asking again returns the same run.',
    });
  }
  const failed = await describeRun(engine, id, signal);
  const { type } = failed;
  const run = toRun(failed, Date.now());
  if (run.status !== 'failed') throw notRetried(run, 'Only a failed run can be resumed by a retry.');

  const runId = resumedId(engine, failed);
  const existing = await findWorkflow(engine, runId, signal);
  if (existing) {
    const { holder } = existing.facts;
    return {
      run: await (holder ? readRun(engine, holder, signal) : fullRun(engine, existing, signal)),
      created: false,
    };
  }
  const draft = await readFailedRun(engine, failed, signal).catch((error: unknown) => {
    throw error instanceof OutlastError && error.code === 'cannot_resume' ? Object.assign(error, { runId: id }) : error;
  });
  const { input, envelope } = await writeSeed({ values: valuesOf(engine), signal }, draft, runId);
  const own = { ...asRetryOf(failed, request), id: runId, idempotencyKey: undefined };
  return startRun(engine, engine.contracts.get(type) ?? type, input, own, envelope);
}
