import { totalmem } from 'node:os';
import { formatMs } from '../../contract/duration.js';
import { MIB, WORKFLOW_TASK_MS } from '../../contract/limits.js';

/** What an operation's code may use between two waits. */
export interface Limit {
  ms: number;
  bytes: number;
}

export interface Limits {
  /** In a thread that runs share. A run that passes it is moved to a process of its own. */
  shared: Limit;
  /** In that process. A run that passes it is stuck. */
  alone: Limit;
}

export const TICK_MS = 100;

export function defaultLimits(): Limits {
  const memory = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  return {
    // At about twice this size, an array that is still growing makes V8 end the whole process.
    shared: { ms: WORKFLOW_TASK_MS, bytes: Math.min(400 * MIB, memory / 4) },
    alone: { ms: 30_000, bytes: Math.min(4096 * MIB, memory / 2) },
  };
}

/**
 * How much of one tick counts against the code that was running. Only processor time does, so a frozen or starved
 * process blames no run. A tenth always counts, so that code which blocks without computing is cut off too.
 */
export function chargedMs(cpuMs: number): number {
  return Math.min(Math.max(cpuMs, TICK_MS / 10), TICK_MS);
}

/** Returns which limit the code has passed, if any. */
export function excessOf(used: Limit, limit: Limit): string | undefined {
  if (used.ms >= limit.ms) return `It ran for ${formatMs(limit.ms)} without waiting for anything.`;
  if (used.bytes < limit.bytes) return undefined;
  return `It took over ${Math.round(limit.bytes / MIB)} MiB of memory without waiting for anything.`;
}
