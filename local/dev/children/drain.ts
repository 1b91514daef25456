export { earlyAbort } from '../../temporal-internals/early-abort.js';

/** How long running steps may continue after a save, on the old code. */
export const DRAIN_MS = 30_000;
/** The same limit when `dev` itself is stopping, and someone is waiting for their prompt. */
export const LAST_DRAIN_MS = 300;
