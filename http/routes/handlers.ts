import type { RouteName } from '../../contract/http/routes.js';
import type { Call } from '../call.js';
import { postCallback } from './callbacks.js';
import { getEvents } from './events.js';
import { getFile, postFile } from './files.js';
import { getLatest, getOpenApi, getOperations } from './operations.js';
import { getResult, getRun, getRuns, postCancel, postSignal, postTerminate } from './runs.js';
import { getHealth, getIndex } from './server.js';
import { postRetry, postStart } from './start.js';
import { getTimeline } from './timeline.js';

export type Respond = (call: Call) => Response | Promise<Response>;

/** The function that serves each row of the table in contract/http/routes.ts. */
export const HANDLERS: Record<RouteName, Respond> = {
  getIndex,
  health: getHealth,
  getOpenApi,
  listOperations: getOperations,
  start: postStart,
  latest: getLatest,
  listRuns: getRuns,
  getRun,
  getResult,
  watchRun: getEvents,
  getTimeline,
  cancelRun: postCancel,
  signal: postSignal,
  retryRun: postRetry,
  downloadFile: getFile,
  uploadFile: postFile,
  answerCallback: postCallback,
  terminateRun: postTerminate,
};
