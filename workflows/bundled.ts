/** What the generated modules of a workflow bundle call. Users never import it. */
import { deprecatePatch, patched } from '@temporalio/workflow';
import { define, definitionOf } from '../contract/definition.js';
import { OutlastError } from '../contract/errors/outlast-error.js';
import { extraArgumentCheck, extraArgumentWarning } from '../common/extra-arguments.js';
import type { AnyContract } from '../contract/options/contract.js';
import type { StepPolicy } from '../contract/options/step.js';
import { progressMeter } from '../contract/progress.js';
import { Snapshot } from '../contract/values/pack.js';
import { callback } from './calls/callbacks.js';
import { callChild, operationName } from './calls/children.js';
import { map } from './calls/map.js';
import { ask } from './calls/signals/ask.js';
import { waitFor } from './calls/signals/wait-for.js';
import { callStep } from './calls/steps.js';
import { poll, sleepFor, stepTarget } from './calls/waits.js';
import type { MapOptions, PollOptions, RunContext } from './context.js';
import { providePatches } from './patches.js';
import { continueWith } from './run/continue.js';
import { currentRunScope, type RunScope } from './run/run-scope.js';
import { executeRun } from './run/lifecycle.js';
import { watchRaces } from './temporal-internals/watch-races.js';

watchRaces();
providePatches({ patched, deprecatePatch });

type Workflow = (input: unknown, envelope: unknown) => Promise<unknown>;

/** Stands in for a step under `activities/`. */
export function stepStub(name: string, policy: StepPolicy): unknown {
  const hasExtraArgument = extraArgumentCheck();
  const stub = (...given: unknown[]): Promise<unknown> => {
    const runScope = currentRunScope();
    if (runScope && given.length > 1 && hasExtraArgument(given))
      runScope.log.warn(extraArgumentWarning(`The step "${name}"`), { step: name });
    if (runScope) return toBeAwaited(runScope, name, callStep(runScope, { name, policy }, given[0]));
    throw new OutlastError('invalid_app', `The step "${name}" was called while a workflow's file was loading.`, {
      fix: "Call it inside an operation's function.",
    });
  };
  return define(stub, { kind: 'step', name, policy });
}

export function taskWorkflow(name: string, policy: StepPolicy): Workflow {
  return (input, envelope) =>
    executeRun((parsed, runScope) => callStep(runScope, { name, policy }, parsed), input, envelope);
}

export function operationWorkflow(module: Record<string, Record<string, unknown>>, exportName: string): Workflow {
  const operation = (module[exportName] ?? module.default?.[exportName]) as AnyContract;
  const fn = definitionOf(operation)?.fn as (input: unknown, run: RunContext) => unknown;
  return (input, envelope) =>
    executeRun((parsed, runScope) => fn(parsed, contextOf(runScope, operation)), input, envelope);
}

function contextOf(runScope: RunScope, { signals = {} }: AnyContract): RunContext {
  const meter = progressMeter();
  const context: Record<keyof RunContext, unknown> & Pick<RunContext, 'progress' | 'onRollback' | 'sleep'> = {
    id: runScope.id,
    log: runScope.log,
    progress(update) {
      if (update?.data !== undefined) runScope.warnOfLosses('The data of run.progress', Snapshot.of(update.data));
      runScope.hasOwnProgress = update !== null;
      runScope.memo.update({ progress: update === null ? undefined : meter(update, Date.now()) });
    },
    onRollback: (fn) => void runScope.rollbacks.push(fn),
    sleep: (until) => sleepFor(runScope, until),
    waitFor: waitFor.bind(null, runScope, Object.keys(signals)),
    ask: ask.bind(null, runScope, Object.keys(signals)),
    callback: callback.bind(null, runScope),
    poll: (step: unknown, argument: unknown, options: PollOptions) =>
      toBeAwaited(runScope, step, poll(runScope, step, argument, options)),
    map: (items: Iterable<unknown>, target: unknown, options: MapOptions) =>
      toBeAwaited(runScope, target, map(runScope, items, target, options)),
    call: (child: unknown, input: unknown) => toBeAwaited(runScope, child, callChild(runScope, child, input)),
    continueWith: (input: unknown) => continueWith(runScope, input),
  };
  return context as RunContext;
}

/**
 * Lets the run warn if the operation returns while this call is still running. `target` is what was called, or its
 * name.
 */
function toBeAwaited<T>(runScope: RunScope, target: unknown, call: Promise<T>): Promise<T> {
  runScope.races?.expectAwait(call, stepTarget(target)?.name ?? operationName(target) ?? String(target));
  return call;
}
