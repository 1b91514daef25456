import type { RunError } from '../../../contract/errors/outlast-error.js';
import type { Example } from '../example.js';

/**
 * From `dev` to a child. `outdated` says that a successor is starting, `take-over` that a predecessor has ended, and
 * `quit` that `dev` itself is ending. A `connection` comes with its socket.
 */
export type ParentMessage = 'go' | 'outdated' | 'take-over' | 'stop' | 'quit' | 'connection';

/** From a child to `dev`. */
export type ChildMessage =
  { type: 'imported'; file: string } | { type: 'ready'; example?: Example } | { type: 'mistake'; error: RunError };
