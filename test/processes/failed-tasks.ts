/** The value of `FORCE_CLOSE_COMMAND` in Temporal's `WorkflowTaskFailedCause`. */
const FORCE_CLOSE = 17;

/** The workflow tasks that failed, but not those that a worker ended for a dead one, which would otherwise have timed out. */
export const failedTasksIn = (events) =>
  events.filter(
    ({ workflowTaskFailedEventAttributes: failed }) => failed && (failed.cause !== FORCE_CLOSE || failed.failure),
  );
