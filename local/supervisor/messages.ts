import type { RunError } from '../../contract/errors/outlast-error.js';
import type { Example } from '../dev/example.js';
import type { ProcessStatus } from '../processes/status.js';

/**
 * From a supervisor to a child. `outdated` says that a successor is starting, and `quit` that the supervisor itself is
 * ending. A `connection` comes with its socket.
 */
export type ParentMessage = 'go' | 'outdated' | 'stop' | 'quit' | 'connection';

/** From a child to its supervisor. */
export type ChildMessage =
  | { type: 'imported'; file: string }
  | { type: 'ready'; example?: Example; operations?: string }
  | { type: 'status'; status: ProcessStatus }
  | { type: 'mistake'; error: RunError };
