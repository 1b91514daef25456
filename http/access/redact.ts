/**
 * A caller may be allowed to act on a run but not to read it. These functions keep the run's details from that caller.
 */
import { findWorkflow } from '../../client/status/execution.js';
import { toRun } from '../../client/status/to-run.js';
import { hasCode, OutlastError } from '../../contract/errors/outlast-error.js';
import type { Run } from '../../contract/run.js';
import type { Call } from '../call.js';
import { mayRead } from './authorize.js';

/** What to say in place of a message that names a run or quotes its input. */
const PLAIN_MESSAGES: Record<string, string> = {
  already_running: 'Another run of this operation is unfinished, and it allows one at a time.',
  idempotency_conflict: 'This idempotency key has already been used with other input.',
  invalid_input: "The run's input is not valid under the operation's current contract.",
};

/** Returns the run, or for a caller who may not read it, only the fields that every run must have. */
export async function redactRun(call: Call, run: Run): Promise<Run> {
  const { id, operation, status, createdAt } = run;
  return (await mayRead(call, run)) ? run : { id, operation, status, createdAt };
}

/** Returns the error with which to reject a start, or a retry of the run `retriedId`. */
export async function redactRefusal(call: Call, error: unknown, retriedId?: string): Promise<unknown> {
  if (!call.api.authorize || !hasCode(error, ...Object.keys(PLAIN_MESSAGES))) return error;
  // A refusal that names the retried run itself tells only its status.
  if (error.runId !== undefined && error.runId === retriedId) return error;
  const aboutId = error.runId ?? (error.code === 'invalid_input' ? retriedId : undefined);
  if (aboutId === undefined) return error;
  const about = await findWorkflow(call.engine, aboutId);
  if (about && (await mayRead(call, toRun(about, Date.now())))) return error;
  return new OutlastError(error.code, PLAIN_MESSAGES[error.code] as string, {
    fix: 'A caller who may read the run is told more.',
  });
}
