import { OutlastError } from '../errors/outlast-error.js';
import type { ApiIndex } from './bodies.js';
import type { Route } from './routes.js';

/** Operator routes are optional, and the API's index lists those that exist. */
export function hasRoute({ routes }: ApiIndex, { path }: Route): boolean {
  return routes.some((route) => route.endsWith(path));
}

export function operatorRoutesOff(code: 'forbidden' | 'unknown_route', refusal: string): OutlastError {
  return new OutlastError(code, `${refusal} Operator routes are off unless the server turns them on.`, {
    fix: 'Start it with `outlast serve --admin`, or pass admin: true to createHandler.',
  });
}

export function retryWithResumeIsOff(): OutlastError {
  return operatorRoutesOff(
    'forbidden',
    'This server does not allow a retry with "resume", which is an operator route.',
  );
}
