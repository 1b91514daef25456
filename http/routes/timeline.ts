import { readTimeline } from '../../client/status/timeline.js';
import { permittedRun } from '../access/authorize.js';
import { json } from '../responses.js';
import type { Call } from '../call.js';

export async function getTimeline(call: Call): Promise<Response> {
  // A token goes to someone who follows the run, and need not know what its starter put in the input.
  const byToken = call.verifiedToken !== undefined;
  const timeline = await readTimeline(call.engine, await permittedRun(call), call.signal);
  return json(200, byToken && 'input' in timeline ? { ...timeline, input: undefined, inputOmitted: true } : timeline);
}
