import type { Engine } from '../client/engine.js';
import type { OutlastError } from '../contract/errors/outlast-error.js';
import type { AccessRequest } from './access/request.js';
import type { TokenAction } from './access/tokens.js';
import type { Api } from './api.js';

/** What a route does. `authorize` is never asked about the last three. */
export type Action = AccessRequest['action'] | 'callback' | 'health' | 'console';

/** A run's token whose signature and expiry have been checked. */
export interface VerifiedToken {
  runId: string;
  token: string;
  actions: readonly TokenAction[];
}

/** One request that has passed authentication. */
export interface Call {
  api: Api;
  engine: Engine;
  action: Action;
  request: Request;
  url: URL;
  /** The URL that every link in the response starts with. */
  base: string;
  /** Aborts when the caller disconnects. */
  signal: AbortSignal;
  /** The name that `authorize` returned, once it has been called. */
  caller?: string;
  /** The token that the request came with, or that was issued for it. The links of the token's run carry it. */
  verifiedToken?: VerifiedToken;
  /** Why the request's token was not accepted. `authorize` may still allow the request. */
  tokenRefusal?: OutlastError;
  /** Returns a segment of the route's path, decoded. */
  param(name: string): string;
}
