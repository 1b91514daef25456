import { AsyncLocalStorage } from 'node:async_hooks';
import type { StepContext } from './context.js';
import type { NestedCalls } from './nested-calls.js';

/** What Outlast keeps about the step whose code is running, besides its context. */
export interface RunningStep {
  /** Without it, calls to other steps are numbered in order, as the first release did. */
  nested?: NestedCalls;
  onStrayError(thrown: unknown): void;
}

// Shared symbols, since an app may load a second copy of this module.
const STORE = Symbol.for('outlast.runningStep');
const DETAILS = Symbol.for('outlast.runningStep.details');

type Stored = StepContext & { [DETAILS]?: RunningStep };

const store = ((globalThis as { [STORE]?: AsyncLocalStorage<Stored> })[STORE] ??= new AsyncLocalStorage());

/** Returns the function that runs code as part of this step. */
export function stepScope(ctx: StepContext, details: RunningStep): <T>(fn: () => T) => T {
  const stored = Object.defineProperty(ctx, DETAILS, { value: details });
  return (fn) => store.run(stored, fn);
}

/** Returns the step in whose async context the current code runs. */
export function runningStep(): ({ ctx: StepContext } & Partial<RunningStep>) | undefined {
  const ctx = store.getStore();
  return ctx && { ctx, ...ctx[DETAILS] };
}
