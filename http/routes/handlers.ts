import { type Route, type RouteName, ROUTES } from '../../contract/http/routes.js';
import { isRunVerb, type RunVerbRoute } from '../../contract/http/run-verbs.js';
import type { Call } from '../call.js';
import { postCallback } from './callbacks.js';
import { getEvents } from './events.js';
import { getFile, postFile } from './files.js';
import { OPERATING_HANDLERS } from './operating.js';
import { getLatest, getOpenApi, getOperations } from './operations.js';
import { getQuestions, getResult, getRun, getRunCount, getRuns, postResume, postRunVerb, postSignal } from './runs.js';
import { getHealth, getIndex } from './server.js';
import { postRetry, postStart } from './start.js';
import { getStream } from './stream.js';
import { getStepDetails, getTimeline } from './timeline.js';

export type Respond = (call: Call) => Response | Promise<Response>;

const HANDLERS: Record<Exclude<RouteName, RunVerbRoute>, Respond> = {
  getIndex,
  health: getHealth,
  getOpenApi,
  listOperations: getOperations,
  start: postStart,
  latest: getLatest,
  listRuns: getRuns,
  countRuns: getRunCount,
  getRun,
  getResult,
  watchRun: getEvents,
  streamRun: getStream,
  listQuestions: getQuestions,
  getTimeline,
  inspectStep: getStepDetails,
  signal: postSignal,
  retryRun: postRetry,
  downloadFile: getFile,
  uploadFile: postFile,
  answerCallback: postCallback,
  resumeRun: postResume,
  ...OPERATING_HANDLERS,
};

/** Returns the function that serves a row of the table in contract/http/routes.ts. */
export function handlerOf(name: RouteName): Respond {
  const route: Route = ROUTES[name];
  return isRunVerb(route) ? (call) => postRunVerb(call, route.action) : HANDLERS[name as keyof typeof HANDLERS];
}
