import type { Run } from '../../contract/run.js';

/** What a caller wants to do. It is the second argument of `authorize`. */
export interface AccessRequest {
  /**
   * `read` covers a run's status, result, events, output stream, questions and timeline. `signal` covers answering a
   * question. `terminate`, `resume` and `prioritize` are an operator's actions, and occur only with `admin: true`.
   * `resume` covers both resuming a paused run and a retry with `resume`. `prioritize` is asked in addition to `start`,
   * if a start or a retry sets a priority.
   * `monitor` and `schedule` are an operator's too. `monitor` covers the overview, the list of schedules and the holders
   * of a run's key. `schedule` covers pausing a schedule, unpausing it and running it now.
   * `count` is an operator's action too. It covers all runs of an operation, whoever may read them.
   * `inspect` is an operator's action too. It reveals a step's argument, result, stack and log.
   * Later releases add actions, so reject those that you do not know.
   */
  action:
    | 'describe'
    | 'start'
    | 'list'
    | 'count'
    | 'read'
    | 'cancel'
    | 'signal'
    | 'retry'
    | 'upload'
    | 'download'
    | 'inspect'
    | 'terminate'
    | 'resume'
    | 'monitor'
    | 'schedule'
    | 'prioritize';
  /** The operation's name. An upload has none, and nor has `monitor` for the workers and queues. */
  operation?: string;
  /** The run, for `read`, `cancel`, `signal`, `retry`, `download`, `terminate` and `resume`. It may lack its result. */
  run?: Run;
  /** The signal's name, for `signal`. With it, a caller may be allowed to send one signal but not another. */
  signal?: string;
  /** The priority that was asked for, for `prioritize`. */
  priority?: number;
}

/**
 * Decides whether a request is allowed. It returns the caller's name, or `false` to reject the request. It must not
 * read the request's body.
 *
 * @example
 * const authorize: Authorize = async (request, { run }) => {
 *   const user = await userOf(request);
 *   return user && (!run || run.caller === user.id) ? user.id : false;
 * };
 */
export type Authorize = (request: Request, access: AccessRequest) => string | false | Promise<string | false>;
