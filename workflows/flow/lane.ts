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
/** Temporal allows 2,000 signals under way, and after an outage more than that may be due. */
const MAX_SENDING = 200;

/** A terminated run cannot say that it has left, so the lane looks: soon while runs wait, and ever less often. */
const LOOK = { soonMs: 2000, atMostMs: 30_000, runs: 50 };

/** What a lane hands on when it continues as new. */
interface Carried {
  operation?: string;
  lane?: Lane;
  inbox?: LaneEvent[];
  changedMs?: number;
  lookedMs?: number;
  /** How many runs it has looked at, so that it gets round to all of a crowd. */
  looked?: number;
}

/** Admits one key's runs. It begins with the first that enters, and ends once it has been empty for a while. */
export function laneWorkflow(carried: Carried = {}): Promise<void> {
  // A lane that was canceled in the UI would forget its queue.
  return CancellationScope.nonCancellable(() => runLane(carried));
}

async function runLane(carried: Carried): Promise<void> {
  const { inbox = [] } = carried;
  let { operation = '', changedMs = Date.now(), lookedMs = Date.now(), looked = 0 } = carried;
  let { lane = { rule: { kind: 'replace' }, holders: [], waiting: [] } } = carried;
  const memo = new Memo();
  const wakeTimer = new WakeTimer();
  let sending = 0;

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

  function lookAtMs(): number {
    const quietMs = lane.waiting.length > 0 ? (lookedMs - changedMs) / 2 : Infinity;
    return lookedMs + Math.min(Math.max(quietMs, LOOK.soonMs), LOOK.atMostMs);
  }

  async function look(): Promise<void> {
    const counted = lane.rule.kind === 'concurrency' && lane.rule.maxQueued !== undefined ? lane.waiting : [];
    const all = [...lane.holders, ...counted.map(({ id }) => id)];
    const ids = all.slice(0, LOOK.runs).map((_, index) => all[(looked + index) % all.length]);
    const { ended, limit } = await builtIn('look', ids, operation);
    [looked, lookedMs] = [looked + ids.length, Date.now()];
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
    if (lane.holders.length > 0 && Date.now() >= lookAtMs()) await look();
    const wakeMs = lane.holders.length > 0 ? lookAtMs() : (dueMs(lane) ?? changedMs + IDLE_MS);
    wakeTimer.ringBy(wakeMs);
    await condition(() => (inbox.length > 0 && sending < MAX_SENDING) || wakeTimer.rang);
  }
  await condition(() => sending === 0);
  await continueAsNew<typeof laneWorkflow>({ operation, lane, inbox, changedMs, lookedMs, looked });
}
