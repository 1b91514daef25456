import { inWorkflowContext } from '@temporalio/workflow';
import { currentRunScope } from '../run/run-scope.js';
import type { DecidedBy } from '../run/races.js';

const DECIDED_BY: Record<'race' | 'any' | 'all', DecidedBy> = { race: 'settled', any: 'fulfilled', all: 'rejected' };

/**
 * Wraps `Promise.race`, `any` and `all`, so that each run can track its races. Call it while the sandbox loads, before
 * Temporal's SDK freezes the globals.
 */
export function watchRaces(): void {
  for (const [name, decidedBy] of Object.entries(DECIDED_BY)) {
    const native: (inputs: Iterable<unknown>) => Promise<unknown> = Promise[name as 'race'];
    function watched(this: PromiseConstructor, inputs: Iterable<unknown>): Promise<unknown> {
      const races = this === Promise && inWorkflowContext() ? currentRunScope()?.races : undefined;
      return native.call(this, races && (name !== 'all' || races.watchesAll) ? races.enter(inputs, decidedBy) : inputs);
    }
    Object.defineProperty(Promise, name, { value: Object.defineProperty(watched, 'name', { value: name }) });
  }
}
