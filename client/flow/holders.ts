import type { Holders } from '../../contract/operating.js';
import { isDelayed } from '../../contract/run.js';
import type { Engine } from '../engine.js';
import { type Execution, findWorkflow } from '../status/execution.js';
import { toRun } from '../status/to-run.js';
import { gateOf, holdersOf } from './blockers.js';

const MAX_SHOWN = 20;

/** Returns the runs that a queued run waits for: those that hold its lane's places, or the one that it has joined. */
export async function readHolders(engine: Engine, execution: Execution, signal?: AbortSignal): Promise<Holders> {
  const ids = await holderIds(engine, execution);
  const found = await Promise.all(ids.slice(0, MAX_SHOWN).map((id) => findWorkflow(engine, id, signal)));
  return {
    runs: found.flatMap((holder) => (holder?.phase === 'open' ? toRun(holder, Date.now()) : [])),
    omitted: ids.length - found.length,
  };
}

async function holderIds(engine: Engine, execution: Execution): Promise<string[]> {
  const run = toRun(execution, Date.now());
  if (run.status !== 'queued' || !execution.facts.gated || isDelayed(run, Date.now())) return [];
  const { lane, joined } = await gateOf(engine, execution);
  if (joined !== undefined) return [joined];
  const ids = lane && lane.kind !== 'debounce' ? await holdersOf(engine, lane.id) : [];
  // It has been given a place, and only needs a worker.
  return ids.includes(run.id) ? [] : ids;
}
