import { inWorkflowContext } from '@temporalio/workflow';
import { currentRunScope } from './run-scope.js';
import type { DecidedBy } from './races.js';

const DECIDED_BY: Record<'race' | 'any' | 'all', DecidedBy> = { race: 'settled', any: 'fulfilled', all: 'rejected' };

/** Lets each run see its races. Call it as the sandbox loads, before Temporal freezes its globals. */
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
