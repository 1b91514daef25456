import { type Route, ROUTES } from './routes.js';

type Routes = typeof ROUTES;

/**
 * A row whose request is a `Reason` describes a run verb, such as `cancel`: it acts on one run, and returns that run.
 * The row's action is the verb's name. Its handler and both clients' methods are derived, and not written by hand.
 */
export type RunVerbRoute = {
  [Name in keyof Routes]: Routes[Name] extends { request: 'Reason' } ? Name : never;
}[keyof Routes];
export type RunVerb = Routes[RunVerbRoute]['action'];

export interface RunVerbOptions {
  reason?: string;
  signal?: AbortSignal;
}

export function isRunVerb(route: Route): route is Route & { action: RunVerb } {
  return route.request === 'Reason';
}

/** Returns an object with one method for each run verb. */
export function runVerbMethods<Method>(
  methodFor: (route: Route & { action: RunVerb }) => Method,
): Record<RunVerb, Method> {
  const routes = Object.values<Route>(ROUTES).filter(isRunVerb);
  return Object.fromEntries(routes.map((route) => [route.action, methodFor(route)])) as Record<RunVerb, Method>;
}
