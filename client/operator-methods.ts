import { nameOf } from '../contract/client.js';
import type { OperatorMethods } from '../contract/operating.js';
import type { Engine } from './engine.js';
import { readHolders } from './flow/holders.js';
import { readOverview } from './overview/overview.js';
import { pauseSchedule, unpauseSchedule } from './schedules/pause.js';
import { listSchedules } from './schedules/read.js';
import { runSchedule } from './schedules/run-now.js';
import { describeRun } from './status/execution.js';

/** The direct client's methods that watch and steer a whole app. */
export function operatorMethods(engine: Engine): OperatorMethods {
  return {
    overview: ({ signal } = {}) => readOverview(engine, undefined, signal),
    schedules: ({ signal } = {}) => listSchedules(engine, undefined, signal),
    runSchedule: async (operation, { idempotencyKey, signal } = {}) =>
      runSchedule(engine, nameOf(operation), { idempotencyKey, signal }),
    pauseSchedule: async (operation, options) => pauseSchedule(engine, nameOf(operation), options),
    unpauseSchedule: async (operation, { signal } = {}) => unpauseSchedule(engine, nameOf(operation), signal),
    holders: async (id, { signal } = {}) => readHolders(engine, await describeRun(engine, id, signal), signal),
  };
}
