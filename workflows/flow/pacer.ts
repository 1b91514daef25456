import {
  allHandlersFinished,
  condition,
  continueAsNew,
  defineUpdate,
  setHandler,
  workflowInfo,
} from '@temporalio/workflow';
import { grant, type Grants, slackMs } from '../../contract/flow/rate.js';
import { FLOW_MESSAGE, type TurnsRequest } from '../../contract/temporal/flow.js';
import { HELPER_MAX_EVENTS } from './lane.js';
import { meteredDelayMs } from './metered-delay.js';

/** Also covers a difference between Temporal's clock and the workers'. */
const IDLE_MS = 5000;

/** Grants the start times of one rate limit. It ends once its last grant can no longer affect a new one. */
export async function pacerWorkflow(grants: Grants = [], keepUntilMs = Date.now() + IDLE_MS): Promise<void> {
  let isMetered = false;
  setHandler(defineUpdate<number[], [TurnsRequest]>(FLOW_MESSAGE.turns), ({ turns, notBeforeMs, metered, ...rate }) => {
    isMetered = metered === true;
    return Array.from({ length: turns }, () => {
      const next = grant(grants, rate, notBeforeMs);
      grants = next.grants;
      keepUntilMs = Date.now() + (next.atMs - notBeforeMs) + rate.windowMs + slackMs(rate) + IDLE_MS;
      return next.atMs;
    });
  });
  const isLong = (): boolean => workflowInfo().historyLength >= HELPER_MAX_EVENTS;
  while (Date.now() < keepUntilMs) {
    const delayMs = isMetered ? meteredDelayMs(keepUntilMs) : keepUntilMs - Date.now();
    if (!(await condition(isLong, delayMs))) continue;
    await condition(allHandlersFinished);
    await continueAsNew<typeof pacerWorkflow>(grants, keepUntilMs);
  }
}
