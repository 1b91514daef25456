/** A lane's decisions, with no I/O. */
import { lineageOf } from '../../contract/ids.js';
import type { Entry, LaneRule, LaneSummary, Verdict } from '../../contract/temporal/flow.js';

export interface Lane {
  rule: LaneRule;
  /** Runs that were admitted, and have not left. */
  holders: string[];
  /** Oldest first. */
  waiting: Entry[];
  /** For `replace` and `debounce`, the latest start seen so far, which supersedes every other. */
  newest?: Entry;
  /** For `debounce`, the first start since work last began. */
  firstMs?: number;
}

export type LaneEvent =
  | ({ type: 'enter'; rule: LaneRule } & Entry)
  | { type: 'leave'; id: string }
  | { type: 'limit'; limit: number }
  | { type: 'time'; nowMs: number };

export interface Decision {
  lane: Lane;
  tell: [id: string, verdict: Verdict][];
}

const MAX_MARKS = 50;

export function decide(lane: Lane, event: LaneEvent): Decision {
  const first = apply(lane, event);
  const second = admit(first.lane);
  return { lane: second.lane, tell: [...first.tell, ...second.tell] };
}

/** When a debounced run is due. */
export function dueMs({ rule, waiting: [last], firstMs }: Lane): number | undefined {
  if (rule.kind !== 'debounce' || !last) return undefined;
  return Math.min(last.startedMs + rule.quietMs, (firstMs ?? last.startedMs) + (rule.atMostMs ?? Infinity));
}

export function summaryOf(lane: Lane): LaneSummary {
  const { length } = lane.waiting;
  const count = Math.min(length, MAX_MARKS);
  const indexes = Array.from({ length: count }, (_, mark) =>
    Math.round((mark * (length - 1)) / Math.max(1, count - 1)),
  );
  return { queued: length, full: isFull(lane), marks: indexes.map((index) => lane.waiting[index]?.startedMs ?? 0) };
}

function apply(lane: Lane, event: LaneEvent): Decision {
  switch (event.type) {
    case 'enter': {
      const { id, startedMs, rule } = event;
      const known = lane.holders.includes(id) || lane.newest?.id === id || lane.waiting.some((each) => each.id === id);
      if (known) return { lane, tell: [] };
      return (rule.kind === 'concurrency' ? enqueue : supersede)({ ...lane, rule }, { id, startedMs });
    }
    case 'leave': {
      const holders = lane.holders.filter((id) => id !== event.id);
      const waiting = lane.waiting.filter(({ id }) => id !== event.id);
      return { lane: { ...lane, holders, waiting, firstMs: waiting.length > 0 ? lane.firstMs : undefined }, tell: [] };
    }
    case 'limit':
      if (lane.rule.kind !== 'concurrency') return { lane, tell: [] };
      return { lane: { ...lane, rule: { ...lane.rule, limit: event.limit } }, tell: [] };
    case 'time':
      if (event.nowMs < (dueMs(lane) ?? Infinity)) return { lane, tell: [] };
      return {
        lane: { ...lane, waiting: [], firstMs: undefined },
        tell: lane.waiting.map(({ id }) => [id, { is: 'go' }]),
      };
  }
}

function enqueue(lane: Lane, entry: Entry): Decision {
  if (isFull(lane)) return { lane, tell: [[entry.id, { is: 'queue_full' }]] };
  let place = lane.waiting.length;
  while (place > 0 && isBefore(entry, lane.waiting[place - 1] as Entry)) place--;
  return { lane: { ...lane, waiting: lane.waiting.toSpliced(place, 0, entry) }, tell: [] };
}

function supersede(lane: Lane, entry: Entry): Decision {
  const { newest, holders, waiting } = lane;
  if (newest && isBefore(entry, newest)) return { lane, tell: [[entry.id, { is: 'superseded', by: newest.id }]] };
  // It would cancel its own ancestor, and so itself.
  if (holders.some((holder) => descends(entry, holder))) return { lane, tell: [[entry.id, { is: 'would_deadlock' }]] };
  return {
    lane: { ...lane, newest: entry, waiting: [entry], firstMs: lane.firstMs ?? entry.startedMs },
    tell: [...holders, ...waiting.map(({ id }) => id)].map((id) => [id, { is: 'superseded', by: entry.id }]),
  };
}

function admit(lane: Lane): Decision {
  if (lane.rule.kind === 'debounce') return { lane, tell: [] };
  const free = Math.max(0, limitOf(lane) - lane.holders.length);
  const admitted = lane.waiting.slice(0, free).map(({ id }) => id);
  const holders = [...lane.holders, ...admitted];
  let waiting = lane.waiting.slice(free);
  const tell: Decision['tell'] = admitted.map((id) => [id, { is: 'go' }]);

  // No slot can become free while every holder awaits a child that is queued behind it.
  const isStuck = (): boolean =>
    waiting.length > 0 && holders.every((holder) => waiting.some((entry) => descends(entry, holder)));
  while (isStuck()) {
    const child = waiting.findLast((entry) => holders.some((holder) => descends(entry, holder))) as Entry;
    waiting = waiting.filter((entry) => entry !== child);
    tell.push([child.id, { is: 'would_deadlock' }]);
  }
  return { lane: { ...lane, holders, waiting }, tell };
}

function limitOf({ rule }: Lane): number {
  return rule.kind === 'concurrency' ? rule.limit : 1;
}

function isFull({ rule, holders, waiting }: Lane): boolean {
  return (
    rule.kind === 'concurrency' &&
    holders.length + waiting.length >= Math.max(rule.limit, holders.length) + (rule.maxQueued ?? Infinity)
  );
}

function isBefore(one: Entry, other: Entry): boolean {
  return one.startedMs === other.startedMs ? one.id < other.id : one.startedMs < other.startedMs;
}

function descends({ id }: Entry, ancestor: string): boolean {
  return id.startsWith(ancestor) && lineageOf(id).includes(ancestor, 1);
}
