import {
  type Entering,
  type Entry,
  FLOW_MESSAGE,
  HELPER,
  type LaneGate,
  type LaneSummary,
} from '../../contract/temporal/flow.js';
import { callTemporal } from '../call.js';
import { type Engine, startOptions } from '../engine.js';
import { type Execution, findWorkflow } from '../status/execution.js';
import { unhandledEvents } from '../status/history.js';
import { optionalTsToMs } from '../temporal-internals/timestamps.js';

/** How many entries that a lane has not yet read are counted into a position. */
const MAX_UNREAD = 200;

/** Safe to repeat. It needs no worker: the lane reads its entries when there is one. */
export async function enterLane(
  engine: Engine,
  { id: workflowId, ...rule }: LaneGate,
  operation: string,
  { id, startedMs }: Entry,
): Promise<void> {
  const entering: Entering = { id, startedMs, operation, rule };
  await callTemporal(engine, {}, () =>
    engine.temporal.workflow.signalWithStart(HELPER.lane, {
      ...startOptions(engine, workflowId),
      // A lane serves runs of every priority, so it must not wait behind any of them.
      priority: { priorityKey: 1 },
      signal: FLOW_MESSAGE.enter,
      signalArgs: [entering],
    }),
  );
}

/** Whether the lane was full when a worker last advanced it. */
export async function isLaneFull(engine: Engine, laneId: string, signal?: AbortSignal): Promise<boolean> {
  const lane = await findWorkflow(engine, laneId, signal);
  return lane?.phase === 'open' && lane.state.lane?.full === true;
}

/** Position 1 is next. The position is exact for a short queue that a worker is serving, and estimated otherwise. */
export async function queuePosition(engine: Engine, run: Execution, signal?: AbortSignal): Promise<number | undefined> {
  const { lane: laneId, startAtMs = 0 } = run.facts;
  const lane = laneId === undefined || startAtMs > Date.now() ? undefined : await findWorkflow(engine, laneId, signal);
  if (lane?.phase !== 'open') return undefined;
  const { queued = 0, marks = [] } = lane.state.lane ?? {};
  const dueMs = Math.max(run.startedMs, startAtMs);
  if (dueMs <= (marks.at(-1) ?? -Infinity)) return positionAmong({ queued, marks }, dueMs);
  if (lane.task?.waitingSinceMs === undefined) return queued + 1;

  let [seen, ahead] = [0, 0];
  for await (const event of unhandledEvents(engine, lane, signal)) {
    if (event.workflowExecutionSignaledEventAttributes?.signalName !== FLOW_MESSAGE.enter) continue;
    if ((optionalTsToMs(event.eventTime) ?? 0) < dueMs) ahead++;
    if (++seen === MAX_UNREAD) return undefined;
  }
  return queued + ahead + 1;
}

export function positionAmong({ queued, marks }: Omit<LaneSummary, 'full'>, startedMs: number): number {
  const next = marks.findIndex((mark) => mark >= startedMs);
  const [before, after] = [marks[next - 1], marks[next]];
  if (before === undefined || after === undefined) return 1;
  const mark = next - (after - startedMs) / (after - before);
  return 1 + Math.round((mark * (queued - 1)) / (marks.length - 1));
}
