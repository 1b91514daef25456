export const KIB = 1024;
export const MIB = 1024 * KIB;

/** The largest input, result, step argument, signal or checkpoint. */
export const MAX_VALUE_BYTES = 64 * MIB;

/** A value over this size always goes to storage, and a result over it is left out of the `Run`. */
export const MAX_INLINE_BYTES = 256 * KIB;

/** Temporal keeps memos and heartbeats in a run's mutable state, which it rewrites on every change. */
export const MAX_STATE_BYTES = 2 * KIB;

/** The largest value that a step may emit, as JSON. */
export const MAX_ITEM_BYTES = 256 * KIB;

/** The size of all items that a run may emit, including those that were withdrawn. */
export const MAX_STREAM_BYTES = 1024 * MIB;

/** How much an attempt that does not await `emit` may have emitted and not yet stored. */
export const MAX_UNWRITTEN_BYTES = 32 * MIB;

/** How long a canceled step may take to stop before its run continues without it. */
export const GRACE_MS = 10_000;

/**
 * How long a dead worker delays a run whose workflow task it was running. Temporal's default is twice this. A task that
 * needs longer, such as a very long replay, gets more time from its fourth attempt on.
 */
export const WORKFLOW_TASK_MS = 5000;

/** Crashes with no new checkpoint between them, after which a step fails with `worker_lost`. */
export const MAX_CRASHES = 10;

/** How many of a run's waits its status lists. */
export const MAX_WAITS_SHOWN = 10;
