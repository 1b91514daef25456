/** Reads the seed that a run was started with, so that it can be passed on to the next. */
import type { SavedRef } from '../../contract/temporal/formats.js';
import { type Kept, type PastCall, type Restart, type Seed, valueReader } from '../../contract/temporal/seed.js';
import { loadValue, type ValueStore } from '../../storage/saved.js';
import { inBatches } from '../terminate/in-batches.js';
import type { Draft, DraftCall, Lazy } from './draft.js';

export async function readSeed(values: ValueStore, key: string): Promise<Draft> {
  const { pages, calls, signals, ...seed } = await loadValue<Seed>(values, key);
  const read = valueReader(pages, (page) => loadValue(values, page));

  function lazy(kept: Kept): Lazy {
    return () => read(kept);
  }

  async function callOf({ result, from, ...call }: PastCall): Promise<DraftCall> {
    if (!from) return { ...call, result: result && lazy(result) };
    if (call.kind === 'step') return { ...call, saved: (await read(from)) as SavedRef };
    const restart = (await read(from)) as Restart;
    return { ...call, restart: { ...restart, draft: await readSeed(values, restart.envelope.seed ?? '') } };
  }

  return {
    ...seed,
    calls: await inBatches(calls, callOf),
    signals: signals.map((each) => ({ ...each, args: lazy(each.args) })),
  };
}
