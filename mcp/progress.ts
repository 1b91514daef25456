import type { Progress as McpProgress } from '@modelcontextprotocol/server';
import type { Run } from '../contract/run.js';
import { statusMessageOf } from './results.js';

const SMALL_STEP = 0.001;

/**
 * Returns the notification that follows `last`, if there is news. MCP requires `progress` to increase every time, but a
 * run's `done` may be absent, stand still or start again with the next step. Then it moves by a small step.
 */
export function nextProgress(last: McpProgress | undefined, run: Run): McpProgress | undefined {
  const message = statusMessageOf(run);
  if (message === last?.message) return undefined;
  const { done, total } = run.progress ?? {};
  const least = last ? last.progress + Math.max(SMALL_STEP, Math.abs(last.progress) * 2 * Number.EPSILON) : 0;
  if (done !== undefined && done >= least) return { progress: done, total, message };
  return { progress: least, total: total !== undefined && total > least ? total : undefined, message };
}
