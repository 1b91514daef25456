import { deliverCallback } from '../../client/callbacks.js';
import type { Execution } from '../../client/status/execution.js';
import { hasCode } from '../../contract/errors/outlast-error.js';
import { json } from '../responses.js';
import { readCallbackBody } from '../body/callback.js';
import type { Call } from '../call.js';
import { problem } from '../problems.js';

export async function postCallback({ api, engine, request, param }: Call): Promise<Response> {
  const serves = ({ type, taskQueue }: Execution): boolean =>
    api.operations.has(type) || (api.allRuns && taskQueue === engine.taskQueue);
  try {
    await deliverCallback(engine, param('token'), () => readCallbackBody(request, api.limits), { serves });
    return json(200, { ok: true });
  } catch (error) {
    // 410 is what tells a third party to stop sending.
    if (hasCode(error, 'run_finished')) return problem(410, { code: error.code, message: error.message });
    throw error;
  }
}
