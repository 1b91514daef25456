import type { RunError } from '../../../contract/errors.js';
import type { Example } from '../example.js';

/** From `dev` to a child. `outdated` says that a successor is starting. A `connection` comes with its socket. */
export type Order = 'go' | 'outdated' | 'stop' | 'connection';

/** From a child to `dev`. */
export type Report =
  { type: 'imported'; file: string } | { type: 'ready'; example?: Example } | { type: 'mistake'; error: RunError };
