import { condition, continueAsNew, defineSignal, setHandler, workflowInfo } from '@temporalio/workflow';
import { FLOW_MESSAGE } from '../../contract/temporal/flow.js';
import { builtIn } from '../run/built-ins.js';
import { HELPER_MAX_EVENTS } from './lane.js';
import { meteredDelayMs } from './metered-delay.js';

const POLL_MS = 60_000;

/** Stays open while its run is unfinished. A start does not wait for the claim to close, but checks the run itself. */
export async function claimWorkflow(holder: string): Promise<void> {
  let left = false;
  setHandler(defineSignal<[string]>(FLOW_MESSAGE.leave), (id) => void (left ||= id === holder));
  for (let delayMs = POLL_MS; workflowInfo().historyLength < HELPER_MAX_EVENTS;) {
    if (await condition(() => left, delayMs)) return;
    const { ended, metered } = await builtIn('look', [holder]);
    if (ended.length > 0) return;
    delayMs = metered ? meteredDelayMs(Date.now() + POLL_MS) : POLL_MS;
  }
  await continueAsNew<typeof claimWorkflow>(holder);
}

/** An alias does no work. Only its id and its memo matter. */
export async function aliasWorkflow(): Promise<void> {}
