import type { DirectClient } from '../../client/connect.js';
import { BUILT_IN } from '../../contract/temporal/formats.js';

/**
 * Turns on the server's experimental time skipping for each run that this client starts. Temporal's client has no option
 * for it, so this patches the service method to add the field to the start request.
 */
export function skipTimeOfRuns({ temporal: { workflowService: service } }: DirectClient): void {
  const start = service.startWorkflowExecution.bind(service) as (request: object) => unknown;
  Object.assign(service, {
    startWorkflowExecution: (request: { workflowType: { name: string } }) =>
      start(
        request.workflowType.name.startsWith(BUILT_IN)
          ? request
          : { ...request, timeSkippingConfig: { enabled: true } },
      ),
  });
}
