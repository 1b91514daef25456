// Calls that several operations make. Every step adds one to `n`.
import type { RunContext } from 'outlast/workflows';
import { opener, work } from './activities/steps.js';
import { EDITION } from './edition.js';
import { EDITIONS } from './terms.js';

/** Makes this edition's first call, if it has one. */
export async function open(run: Pick<RunContext, 'sleep'>, label = 'opening'): Promise<void> {
  const { opening } = EDITIONS[EDITION];
  if (opening === 'step') await opener({ label, n: 0 });
  if (opening === 'sleep') await run.sleep(1);
}

/** Maps `work` over two items, and returns `n` plus two. */
export async function mapTwo(run: Pick<RunContext, 'map'>, label: string, n: number): Promise<number> {
  const items = [n, 0].map((each, index) => ({ label: `${label}-${index}`, n: each }));
  const results = await run.map(items, work, { concurrency: 2 });
  return results.reduce((sum, result) => sum + result.n, 0);
}
