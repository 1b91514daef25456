import { deliverCallback } from '../../client/callbacks.js';
import { hasCode } from '../../contract/errors/outlast-error.js';
import { servesRunsOf } from '../api.js';
import { json } from '../responses.js';
import { readCallbackBody } from '../body/callback.js';
import type { Call } from '../call.js';
import { problem } from '../problems.js';

export async function postCallback({ api, engine, request, param }: Call): Promise<Response> {
  const serves = (operation: string): boolean => servesRunsOf(api, operation);
  try {
    await deliverCallback(engine, param('token'), () => readCallbackBody(request, api.limits), { serves });
    return json(200, { ok: true });
  } catch (error) {
    // 410 is what tells a third party to stop sending.
    if (hasCode(error, 'run_finished')) return problem(410, { code: error.code, message: error.message });
    throw error;
  }
}
