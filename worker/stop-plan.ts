/** The most that each part of a stop needs. A short `runFor` gives each a twelfth of its time. */
const PART_MS = 5000;

/** When a worker with `runFor` does what. Each `…AtMs` counts from the start of its time. */
export interface StopPlan {
  /** It takes no new work from here on. */
  stopAtMs: number;
  drainMs: number;
  /** How long a step has to end once it is aborted. */
  graceMs: number;
  /** It no longer waits for its steps to be reported, and closes its resources. */
  giveUpAtMs: number;
  /** It no longer waits for its resources. The rest of the time is for the process to exit. */
  endAtMs: number;
}

/** Works backwards from the limit, and leaves more than half of the time for starting and for taking work. */
export function stopPlan(runForMs: number, wantedDrainMs: number): StopPlan {
  const partMs = Math.min(PART_MS, Math.floor(runForMs / 12));
  const drainMs = Math.min(wantedDrainMs, Math.floor(runForMs / 5));
  const endAtMs = runForMs - Math.floor(partMs / 2);
  const giveUpAtMs = endAtMs - partMs;
  return { stopAtMs: giveUpAtMs - 2 * partMs - drainMs, drainMs, graceMs: partMs, giveUpAtMs, endAtMs };
}
