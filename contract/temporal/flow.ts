/** What flow control stores in Temporal. As in `formats.ts`, fields may be added but never changed. */
import type { Rate } from '../flow/rate.js';

/** The workflow types of the helpers. */
export const HELPER = {
  /** One per key: admits its runs in order. */
  lane: 'outlast:lane',
  /** One per key of a singleton that joins or rejects. Its workflow ID is the lock, so it needs no worker. */
  claim: 'outlast:claim',
  /** Reserves the run id of an idempotency key whose start joined another run. */
  alias: 'outlast:alias',
  /** One per rate limit: hands out start times. */
  pacer: 'outlast:pacer',
  /** One per webhook: delivers it after its run has ended. */
  webhook: 'outlast:webhook',
} as const;

export const FLOW_MESSAGE = {
  enter: 'outlast:enter',
  leave: 'outlast:leave',
  verdict: 'outlast:verdict',
  turns: 'outlast:turns',
} as const;

export type LaneRule =
  | { kind: 'concurrency'; limit: number; maxQueued?: number }
  | { kind: 'replace' }
  | { kind: 'debounce'; quietMs: number; atMostMs?: number };

/** What a run must pass before it begins. `id` is the helper's workflow ID. */
export type Gate = LaneGate | { id: string; kind: 'join' | 'reject' };
export type LaneGate = { id: string } & LaneRule;

export function isLaneGate(gate: Gate): gate is LaneGate {
  return gate.kind !== 'join' && gate.kind !== 'reject';
}

/**
 * A run in a lane. Runs are ordered by Temporal's start time, so it does not matter who adds a run, when, or how often.
 */
export interface Entry {
  id: string;
  startedMs: number;
}

export interface Entering extends Entry {
  operation: string;
  rule: LaneRule;
}

export type Verdict = { is: 'go' | 'queue_full' | 'would_deadlock' } | { is: 'superseded'; by: string };

/** A lane's memo. */
export interface LaneSummary {
  queued: number;
  /** Whether a further run would be rejected. */
  full: boolean;
  /** The start times of some of the queued runs, evenly spread, and with the first and the last. */
  marks: number[];
}

export interface TurnsRequest extends Rate {
  turns: number;
  /** It is measured by the worker's clock, which is the only clock that a pacer's times are compared with. */
  notBeforeMs: number;
  metered?: true;
}

/** What a lane or a claim learns when it checks its runs. */
export interface LookResult {
  ended: string[];
  /** The operation's concurrency limit in the deployed code. */
  limit?: number;
  /** The worker that checked is metered, so the next check can wait. */
  metered?: true;
}
