import { inspectEntry } from '../../client/inspect/inspect.js';
import { readTimeline } from '../../client/status/timeline.js';
import { show } from '../../common/text.js';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { permittedRun } from '../access/authorize.js';
import { json } from '../responses.js';
import type { Call } from '../call.js';

export async function getTimeline(call: Call): Promise<Response> {
  // A token goes to someone who follows the run, and need not know what its starter put in the input.
  const byToken = call.verifiedToken !== undefined;
  const query = call.url.searchParams;
  const timeline = await readTimeline(call.engine, await permittedRun(call), {
    after: query.get('after') ?? undefined,
    limit: query.has('limit') ? Number(query.get('limit')) : undefined,
    signal: call.signal,
  });
  return json(200, byToken && 'input' in timeline ? { ...timeline, input: undefined, inputOmitted: true } : timeline);
}

export async function getStepDetails(call: Call): Promise<Response> {
  const execution = await permittedRun(call);
  const full = call.url.searchParams.get('full') ?? 'false';
  if (full !== 'true' && full !== 'false') {
    throw new OutlastError('invalid_request', `"full" cannot be ${show(full)}.`, { fix: 'Give true or false.' });
  }
  const options = { full: full === 'true', signal: call.signal };
  return json(200, await inspectEntry(call.engine, execution, call.param('entry'), options));
}
