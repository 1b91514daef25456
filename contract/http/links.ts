import type { Links } from '../run.js';
import { endpoint, type Route, ROUTES } from './routes.js';

/** A run's links. The type carries the run's contract, so that `useRun` can type the result. */
export interface RunLinks<C = unknown> extends Links {
  /** The URL of the run's status. */
  self: string & { readonly '~contract'?: C };
}

/** `Links` has an optional `stream`, which this release always sets. */
export type ServedLinks = Links & { stream: string };

/** `base` is the API's URL, with no `/` at its end. */
export function linksOf(base: string, runId: string, token?: string): ServedLinks {
  const link = (route: Route): string => `${base}${endpoint(route, runId).path}${token ? `?token=${token}` : ''}`;
  return {
    self: link(ROUTES.getRun),
    result: link(ROUTES.getResult),
    events: link(ROUTES.watchRun),
    stream: link(ROUTES.streamRun),
    cancel: link(ROUTES.cancelRun),
  };
}
