/** How often a step sends a heartbeat. */

/** A step that finishes sooner than this sends no heartbeat at all. */
export const FIRST_BEAT_MS = 250;
/** On a standard Temporal server a cancel arrives in the response to a heartbeat, so this bounds its delay. */
const BEAT_MS = 800;
/** A heartbeat costs the server about 3 ms, so a worker with many steps sends no more than 50 a second. */
const WORKER_BEAT_MS = 20;
/** How late a metered step's heartbeat may be before Temporal gives the attempt up. */
const METERED_MARGIN_MS = 5000;

export function beatIntervalMs(steps: number, heartbeatTimeoutMs: number): number {
  return Math.min(Math.max(BEAT_MS, steps * WORKER_BEAT_MS), heartbeatTimeoutMs / 3);
}

export function meteredIntervalMs(wantedMs: number, heartbeatTimeoutMs: number): number {
  return Math.min(wantedMs, Math.max(heartbeatTimeoutMs - METERED_MARGIN_MS, heartbeatTimeoutMs / 3));
}
