import type { Engine } from '../engine.js';
import { countMatches } from '../status/list-budget.js';
import { type Filter, withQueryOf } from './query.js';

/** How many runs match the filter. */
export async function countRuns(engine: Engine, filter: Filter): Promise<number> {
  return (await withQueryOf(engine, filter, (query) => countMatches(engine, query, filter.signal))) ?? 0;
}
