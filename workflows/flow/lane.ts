import {
  CancellationScope,
  condition,
  continueAsNew,
  defineSignal,
  getExternalWorkflowHandle,
  setHandler,
  workflowInfo,
} from '@temporalio/workflow';
import { type Entering, FLOW_MESSAGE } from '../../contract/temporal/flow.js';
import { builtIn } from '../run/built-ins.js';
import { Memo } from '../run/memo.js';
import { WakeTimer } from './wake-timer.js';
import { decide, dueMs, type Lane, type LaneEvent, summaryOf } from './lane-state.js';

/** A helper continues as new at this many events, so that a replay stays quick. */
export const HELPER_MAX_EVENTS = 1000;
const IDLE_MS = 5000;
/** Temporal allows 2,000 pending signals, and after an outage more than that may be due. */
const MAX_SENDING = 200;

/**
 * A terminated run cannot report that it has left, so the lane polls: soon while runs are queued, and then less and
 * less often. If the last poll ran on a metered worker, the timer for the next is longer. A run that enters or leaves
 * still wakes the lane, which then polls if a poll is due.
 */
const POLL = { soonMs: 2000, atMostMs: 30_000, runs: 50, mostSkipped: 20 };

/** The state that a lane passes on when it continues as new. */
interface ContinuedState {
  operation?: string;
  lane?: Lane;
  inbox?: LaneEvent[];
  changedMs?: number;
  lookedMs?: number;
  /** How many runs the lane has checked, so that successive polls cover all of them. */
  looked?: number;
}

/** Admits the runs of one key. The lane starts with its first run, and ends once it has been empty for a while. */
export function laneWorkflow(state: ContinuedState = {}): Promise<void> {
  // A lane that was canceled in the UI would forget its queue.
  return CancellationScope.nonCancellable(() => runLane(state));
}

async function runLane(state: ContinuedState): Promise<void> {
  const { inbox = [] } = state;
  let { operation = '', changedMs = Date.now(), lookedMs = Date.now(), looked = 0 } = state;
  let { lane = { rule: { kind: 'replace' }, holders: [], waiting: [] } } = state;
  const memo = new Memo();
  const wakeTimer = new WakeTimer();
  let sending = 0;
  let isMetered = false;

  setHandler(defineSignal<[Entering]>(FLOW_MESSAGE.enter), ({ operation: name, ...entering }) => {
    operation = name;
    inbox.push({ type: 'enter', ...entering });
  });
  setHandler(defineSignal<[string]>(FLOW_MESSAGE.leave), (id) => void inbox.push({ type: 'leave', id }));

  function handle(event: LaneEvent): void {
    const decision = decide(lane, event);
    lane = decision.lane;
    for (const [id, verdict] of decision.tell) {
      sending++;
      void getExternalWorkflowHandle(id)
        .signal(FLOW_MESSAGE.verdict, workflowInfo().workflowId, verdict)
        .catch(() => inbox.push({ type: 'leave', id }))
        .finally(() => sending--);
    }
  }

  function nextPollMs(): number {
    const quietMs = lane.waiting.length > 0 ? (lookedMs - changedMs) / 2 : Infinity;
    return lookedMs + Math.min(Math.max(quietMs, POLL.soonMs), POLL.atMostMs);
  }

  async function pollRuns(): Promise<void> {
    const counted = lane.rule.kind === 'concurrency' && lane.rule.maxQueued !== undefined ? lane.waiting : [];
    const all = [...lane.holders, ...counted.map(({ id }) => id)];
    // A metered lane checks in one poll the runs of all the polls that it has skipped.
    const polls = isMetered ? Math.min(Math.ceil((Date.now() - lookedMs) / POLL.atMostMs), POLL.mostSkipped) : 1;
    const ids = all.slice(0, polls * POLL.runs).map((_, index) => all[(looked + index) % all.length]);
    const { ended, limit, metered } = await builtIn('look', ids, operation);
    [looked, lookedMs, isMetered] = [looked + ids.length, Date.now(), metered === true];
    if (limit !== undefined) inbox.push({ type: 'limit', limit });
    inbox.push(...ended.map((id): LaneEvent => ({ type: 'leave', id })));
  }

  while (workflowInfo().historyLength < HELPER_MAX_EVENTS) {
    for (const event of inbox.splice(0, Math.max(0, MAX_SENDING - sending))) {
      if (event.type !== 'limit') changedMs = Date.now();
      handle(event);
    }
    if (inbox.length === 0) handle({ type: 'time', nowMs: Date.now() });
    if (lane.rule.kind === 'concurrency') memo.update({ lane: summaryOf(lane) });
    memo.flush();

    const empty = lane.holders.length + lane.waiting.length + inbox.length === 0;
    if (empty && sending === 0 && Date.now() >= changedMs + IDLE_MS) return;
    if (lane.holders.length > 0 && Date.now() >= nextPollMs()) await pollRuns();
    const wakeMs = lane.holders.length > 0 ? nextPollMs() : (dueMs(lane) ?? changedMs + IDLE_MS);
    wakeTimer.fireBy(wakeMs, isMetered && lane.holders.length > 0);
    await condition(() => (inbox.length > 0 && sending < MAX_SENDING) || wakeTimer.fired);
  }
  await condition(() => sending === 0);
  await continueAsNew<typeof laneWorkflow>({ operation, lane, inbox, changedMs, lookedMs, looked });
}
