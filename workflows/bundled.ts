/** What the generated modules of a workflow bundle call. Users never import it. */
import { log } from '@temporalio/workflow';
import { define, definitionOf } from '../contract/definition.js';
import { OutlastError } from '../contract/errors.js';
import type { AnyContract } from '../contract/options/contract.js';
import type { StepPolicy } from '../contract/options/step.js';
import { progressMeter } from '../contract/progress.js';
import { callback } from './calls/callbacks.js';
import { callChild } from './calls/children.js';
import { map } from './calls/map.js';
import { waitFor } from './calls/signals.js';
import { callStep } from './calls/steps.js';
import { poll, sleepFor } from './calls/waits.js';
import type { RunContext } from './context.js';
import { currentLife, type Life } from './run/life.js';
import { live } from './run/lifecycle.js';

type Workflow = (input: unknown, envelope: unknown) => Promise<unknown>;

/** Stands in for a step under `activities/`. */
export function stepStub(name: string, policy: StepPolicy): unknown {
  const stub = (argument: unknown): Promise<unknown> => {
    const life = currentLife();
    if (life) return callStep(life, { name, policy }, argument);
    throw new OutlastError('invalid_app', `The step "${name}" was called while a workflow's file was loading.`, {
      fix: "Call it inside an operation's function.",
    });
  };
  return define(stub, { kind: 'step', name, policy });
}

export function taskWorkflow(name: string, policy: StepPolicy): Workflow {
  return (input, envelope) => live((parsed, life) => callStep(life, { name, policy }, parsed), input, envelope);
}

export function operationWorkflow(module: Record<string, Record<string, unknown>>, exportName: string): Workflow {
  const operation = (module[exportName] ?? module.default?.[exportName]) as AnyContract;
  const fn = definitionOf(operation)?.fn as (input: unknown, run: RunContext) => unknown;
  return (input, envelope) => live((parsed, life) => fn(parsed, contextOf(life, operation)), input, envelope);
}

function contextOf(life: Life, { signals = {} }: AnyContract): RunContext {
  const meter = progressMeter();
  const context: Record<keyof RunContext, unknown> & Pick<RunContext, 'progress' | 'onRollback' | 'sleep'> = {
    id: life.id,
    log,
    progress: (update) => life.memo.update({ progress: meter(update, Date.now()) }),
    onRollback: (fn) => void life.rollbacks.push(fn),
    sleep: (duration) => sleepFor(life, duration),
    waitFor: waitFor.bind(null, life, Object.keys(signals)),
    callback: callback.bind(null, life),
    poll: poll.bind(null, life),
    map: map.bind(null, life),
    call: callChild.bind(null, life),
  };
  return context as RunContext;
}
