/** What the parent of `--processes` and its children tell each other, and what the parent concludes. It does no I/O. */
import type { Health, WorkerState } from '../../worker/health/probes.js';
import type { WorkerOptions } from '../../worker/options.js';

export const STATUS_EVERY_MS = 2000;
/** A process that has sent no status for this long is frozen, or a step is blocking its event loop. */
export const SILENT_MS = 30_000;

export interface ProcessSettings {
  /** From 1. A process that is restarted keeps its number. */
  number: number;
  hasMetrics: boolean;
  options: WorkerOptions & { app: string };
}

export interface ProcessStatus {
  state: WorkerState;
  /** Whether it has had nothing to do for `exitWhenIdle`. */
  isIdle: boolean;
  /** On loopback. */
  metricsPort?: number;
}

/** One of the processes, across its restarts. */
export interface Slot extends ProcessStatus {
  number: number;
  restarts: number;
  hasBeenReady: boolean;
  /** When its last status arrived, on a monotonic clock. */
  heardMs: number;
  /** Whether its last start ended in an error. */
  isFailing: boolean;
}

/** A deploy waits for every process to start. After that, one that is restarting does not take the others out of service. */
export function healthOf(slots: Slot[], isStopping: boolean, nowMs: number): Health {
  // Loading an app may block the event loop for long.
  const states = slots.map(({ state, heardMs }) =>
    state !== 'starting' && nowMs - heardMs > SILENT_MS ? 'unresponsive' : state,
  );
  return {
    isLive: !states.includes('unresponsive'),
    isReady: !isStopping && slots.every(({ hasBeenReady }) => hasBeenReady) && states.includes('ready'),
    text: states.map((state, index) => `process ${index + 1}: ${state}`).join('\n'),
  };
}

/** A process that has just died is not idle, because its work is on its way to the others. */
export function areAllIdle(slots: Slot[]): boolean {
  return slots.some(({ isIdle }) => isIdle) && slots.every(({ isIdle, isFailing }) => isIdle || isFailing);
}
