import type { RunVerb, RunVerbOptions } from '../contract/http/run-verbs.js';
import type { Run } from '../contract/run.js';
import { cancelRun } from './control.js';
import type { Engine } from './engine.js';
import { terminateRun } from './terminate/terminate.js';

/** The logic of each run verb, for the direct client and the HTTP handler. */
export const RUN_VERBS: Record<RunVerb, (engine: Engine, id: string, options?: RunVerbOptions) => Promise<Run>> = {
  cancel: cancelRun,
  terminate: terminateRun,
};
