/**
 * A structured logger. Each line includes the run's id and, inside a step, the step's name and attempt. An operation
 * does not log again when it is replayed.
 */
export interface Log {
  /** Logs details for debugging. */
  debug(message: string, fields?: Record<string, unknown>): void;
  /** Logs a normal event. */
  info(message: string, fields?: Record<string, unknown>): void;
  /** Logs something that may need attention. */
  warn(message: string, fields?: Record<string, unknown>): void;
  /** Logs a failure. */
  error(message: string, fields?: Record<string, unknown>): void;
}
