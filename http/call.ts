import type { Engine } from '../client/engine.js';
import type { Api } from './options.js';

/** What a caller asks to do. Each route is one of these. */
export type Action =
  | 'describe'
  | 'start'
  | 'list'
  | 'read'
  | 'cancel'
  | 'signal'
  | 'retry'
  | 'upload'
  | 'download'
  | 'callback'
  | 'health';

/** One request that has been let in. */
export interface Call {
  api: Api;
  engine: Engine;
  action: Action;
  request: Request;
  url: URL;
  /** What every link in the answer starts with. */
  base: string;
  /** Aborts when the caller hangs up. */
  signal: AbortSignal;
  /** A segment of the route's path, decoded. */
  param(name: string): string;
}
