import type { Engine } from '../client/engine.js';
import type { OutlastError } from '../contract/errors.js';
import type { AccessRequest } from './access/request.js';
import type { TokenAction } from './access/tokens.js';
import type { Api } from './api.js';

/** What a route does. `authorize` is never asked about the last three. */
export type Action = AccessRequest['action'] | 'callback' | 'health' | 'console';

/** A run's token. */
export interface VerifiedToken {
  runId: string;
  token: string;
  actions: readonly TokenAction[];
}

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
  /** The name that `authorize` gave, once it has been asked. */
  caller?: string;
  /** The token that the call came with, or was given. The links of that run carry it. */
  pass?: VerifiedToken;
  /** Why the token that the call came with was not accepted. `authorize` may let the call in all the same. */
  tokenRefusal?: OutlastError;
  /** A segment of the route's path, decoded. */
  param(name: string): string;
}
