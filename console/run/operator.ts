import type { ApiIndex } from '../../contract/http/bodies.js';
import { OPERATING_ROUTES } from '../../contract/http/operating-routes.js';
import { hasRoute } from '../../contract/http/operator-routes.js';
import { ROUTES } from '../../contract/http/routes.js';
import { server } from '../api.js';
import { useLive } from '../live.js';

/** Which operator routes the server has, once that is known. */
export type OperatorRoutes = Record<'terminate' | 'resume' | 'count' | 'monitor', boolean> | undefined;

export function useOperatorRoutes(): OperatorRoutes {
  return useLive(async function* (signal) {
    const index = await server.json<ApiIndex>(ROUTES.getIndex, { signal });
    yield {
      terminate: hasRoute(index, ROUTES.terminateRun),
      resume: hasRoute(index, ROUTES.resumeRun),
      count: hasRoute(index, ROUTES.countRuns),
      monitor: hasRoute(index, OPERATING_ROUTES.getOverview),
    };
  }, []).value;
}
