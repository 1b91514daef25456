import { ping } from '../../client/health.js';
import type { ApiIndex } from '../../contract/http/bodies.js';
import { routeNames, ROUTES } from '../../contract/http/routes.js';
import { requireOperations } from '../access/authorize.js';
import type { Call } from '../call.js';
import { json } from '../responses.js';

export async function getIndex(call: Call): Promise<Response> {
  return json(200, {
    operations: (await requireOperations(call, 'describe')).map(({ name }) => name),
    routes: routeNames(call.api.admin).map((name) => `${ROUTES[name].method} ${call.base}${ROUTES[name].path}`),
  } satisfies ApiIndex);
}

export async function getHealth({ engine, signal }: Call): Promise<Response> {
  await ping(engine, signal);
  return json(200, { ok: true });
}
