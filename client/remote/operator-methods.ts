import { nameOf } from '../../contract/client.js';
import { OPERATING_ROUTES as ROUTES, type ScheduleList } from '../../contract/http/operating-routes.js';
import { type Endpoint, endpoint, type Route } from '../../contract/http/routes.js';
import type { OperatorMethods } from '../../contract/operating.js';
import type { AnyContract } from '../../contract/options/contract.js';
import { explainMissingOperatorRoute, keyHeader, runId, segment } from './request-parts.js';
import type { Transport } from './transport.js';

/** The remote client's methods that watch and steer a whole app. */
export function operatorMethods(transport: Transport): OperatorMethods {
  const send = <Body>(...request: Parameters<Transport['json']>): Promise<Body> =>
    transport.json<Body>(...request).catch(explainMissingOperatorRoute);
  const ofSchedule = (route: Route, operation: AnyContract | string): Endpoint =>
    endpoint(route, segment(nameOf(operation), 'unknown_operation'));
  return {
    overview: ({ signal } = {}) => send(ROUTES.getOverview, { signal }),
    schedules: async ({ signal } = {}) => (await send<ScheduleList>(ROUTES.listSchedules, { signal })).schedules,
    runSchedule: async (operation, { idempotencyKey, signal } = {}) =>
      send(ofSchedule(ROUTES.runSchedule, operation), { headers: keyHeader(idempotencyKey), signal }),
    pauseSchedule: async (operation, { note, signal } = {}) =>
      send(ofSchedule(ROUTES.pauseSchedule, operation), { json: { note }, signal }),
    unpauseSchedule: async (operation, { signal } = {}) =>
      send(ofSchedule(ROUTES.unpauseSchedule, operation), { signal }),
    holders: async (id, { signal } = {}) => send(endpoint(ROUTES.listHolders, runId(id)), { signal }),
  };
}
