// What the app declares, and the checker holds it to.
export const RATE_PER_SECOND = 2;
export const CONCURRENCY = 2;
export const QUIET_MS = 1000;
export const HEARTBEAT_TIMEOUT_MS = 2000;
export const PIECES = 8;
export const MAP_ITEMS = 40;
export const LARGE_LENGTH = 100_000;
/** Only the step `quit` exits with it. */
export const QUIT_CODE = 47;
/** The message of a stray rejection is this, and then the id of the run that left it. */
export const STRAY_MESSAGE = 'Nothing awaited this rejection in';
/** The label of the call that fails until a caller repairs its cause. */
export const BRITTLE = 'brittle';
/** The queue of the step `aside`, and the only worker that serves it. */
export const SIDE = { queue: 'side', worker: 'worker-2' };
export const SIGNALS_PER_GENERATION = 3;

export type Edition = 1 | 2 | 3 | 4;

interface Changes {
  /** What nearly every operation does first. A run that has begun does not fit an edition with another opening. */
  opening?: 'step' | 'sleep';
  /** Adds a step at the end of some operations, which fits every run that has not come that far. */
  closing?: boolean;
  /** The operations `legacy` and `legacyPart` have other names. */
  renamed?: boolean;
  /** One map has batches of another size, and as many of them. */
  rebatched?: boolean;
}

/** How each version of the app's workflow code differs from the first. */
export const EDITIONS: Record<Edition, Changes> = {
  1: {},
  2: { opening: 'step' },
  3: { closing: true, renamed: true, rebatched: true },
  4: { opening: 'sleep', renamed: true },
};
