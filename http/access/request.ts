import type { Run } from '../../contract/run.js';

/** What a caller wants to do. It is the second argument of `authorize`. */
export interface AccessRequest {
  /**
   * `read` covers a run's status, result, events, output stream, questions and timeline. `signal` covers answering a
   * question. `terminate` and `resume` are an operator's actions, and occur only with `admin: true`. `resume` covers
   * both resuming a paused run and a retry with `resume`.
   * Later releases add actions, so reject those that you do not know.
   */
  action:
    | 'describe'
    | 'start'
    | 'list'
    | 'read'
    | 'cancel'
    | 'signal'
    | 'retry'
    | 'upload'
    | 'download'
    | 'terminate'
    | 'resume';
  /** The operation's name. An upload has no operation. */
  operation?: string;
  /** The run, for `read`, `cancel`, `signal`, `retry`, `download`, `terminate` and `resume`. It may lack its result. */
  run?: Run;
  /** The signal's name, for `signal`. With it, a caller may be allowed to send one signal but not another. */
  signal?: string;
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
