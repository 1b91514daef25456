import type { ResumeOptions } from '../../contract/client.js';
import { hasCode, OutlastError } from '../../contract/errors/outlast-error.js';
import { isPaused, type Run } from '../../contract/run.js';
import { FORMAT } from '../../contract/temporal/formats.js';
import { PAUSE_SIGNAL, type ResumeRequest } from '../../contract/temporal/pause.js';
import { compact } from '../../common/compact.js';
import { show } from '../../common/text.js';
import { digestOf } from '../../storage/hash.js';
import { sendSignal } from '../control.js';
import type { Engine } from '../engine.js';
import { checkIdempotencyKey } from '../start/idempotency.js';
import { describeRun } from '../status/execution.js';
import { withPendingResume } from '../status/pending-resume.js';
import { readRun } from '../status/read.js';
import { toRun } from '../status/to-run.js';
import { fittingVerb } from './fitting-verb.js';

/** Tries the paused steps of a run and of its descendants again. */
export async function resumeRun(
  engine: Engine,
  id: string,
  { idempotencyKey, signal, caller }: ResumeOptions & { caller?: string } = {},
): Promise<Run> {
  checkIdempotencyKey(idempotencyKey);
  const key = idempotencyKey && digestOf(caller, idempotencyKey).slice(0, 16);
  const execution = await withPendingResume(engine, await describeRun(engine, id, signal), signal);
  const { pause } = execution.state;
  if (key && pause?.keys?.includes(key)) return readRun(engine, id, signal);

  const run = toRun(execution, Date.now());
  if (!pause || !isPaused(run)) throw notPaused(run);
  const request: ResumeRequest = compact({ v: FORMAT, resumes: pause.resumes, key });
  try {
    await sendSignal(engine, id, PAUSE_SIGNAL.resume, [request], signal);
  } catch (error) {
    throw hasCode(error, 'run_finished') ? notPaused(await readRun(engine, id, signal)) : error;
  }
  return readRun(engine, id, signal);
}

function notPaused(run: Run): OutlastError {
  const message = `The run ${show(run.id)} has no paused step to resume. Its status is "${run.status}".`;
  return new OutlastError('cannot_resume', message, { fix: fittingVerb(run), runId: run.id });
}
