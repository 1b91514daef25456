/** The rules for which attempt may write a call's items, and which items it withdraws. It does no I/O. */
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { MAX_STREAM_BYTES, MIB } from '../../contract/limits.js';
import type { Part } from '../../storage/stream.js';

/** What the stream says about a call so far. */
export interface CallState extends Pick<Part, 'writer' | 'sinceMs'> {
  /** How many of its items have not been withdrawn. */
  count: number;
}

/** An attempt's claim to write the items of one call. */
export interface Claim extends Pick<Part, 'call' | 'step' | 'writer' | 'sinceMs'> {
  /** How many items the checkpoint from which the attempt starts covers. */
  keep: number;
  /** Whether the stream holds a part with this claim. */
  isStored: boolean;
  /** Until then no later attempt can exist, whatever the clock of an earlier one said. */
  newestUntilMs?: number;
}

/** Items of one call, as JSON texts, that are written together. */
export interface Chunk {
  claim: Claim;
  items: string[];
  bytes: number;
}

export function stateAfter(state: CallState | undefined, { writer, sinceMs, keep, items }: Part): CallState {
  return { writer, sinceMs, count: (keep ?? state?.count ?? 0) + items.length };
}

/** Returns the part that adds the chunk to a stream of `totalBytes`, or the reason why it must not be added. */
export function partFor(
  { claim, items, bytes }: Chunk,
  state: CallState | undefined,
  totalBytes: number,
  nowMs: number,
): Part<string> | OutlastError {
  const { call, step, writer, keep, newestUntilMs = 0 } = claim;
  if (totalBytes + bytes > MAX_STREAM_BYTES) {
    return new OutlastError('too_large', `The run's stream has reached its limit of ${MAX_STREAM_BYTES / MIB} MiB.`, {
      fix: 'Put large data in a file with ctx.files.write, or emit from child runs, each of which has its own stream.',
      retry: false,
    });
  }
  if (state?.writer === writer) return { call, step, writer, sinceMs: state.sinceMs, items };
  const { count = 0, sinceMs = 0 } = state ?? {};
  if (claim.isStored || (sinceMs > claim.sinceMs && nowMs >= newestUntilMs)) {
    return new OutlastError('worker_lost', 'A later attempt of the step has taken over its output.');
  }
  if (count < keep) {
    return new OutlastError('storage_missing', `What "${step}" emitted before its checkpoint is not in this storage.`, {
      fix: 'Give every client, server and worker the same OUTLAST_STORAGE.',
    });
  }
  return { call, step, writer, sinceMs: Math.max(sinceMs, claim.sinceMs), ...(count > keep && { keep }), items };
}
