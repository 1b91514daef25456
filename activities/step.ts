import { define, type Step } from '../contract/definition.js';
import { extraArgumentCheck, extraArgumentWarning } from '../common/extra-arguments.js';
import {
  checkContract,
  type Contract,
  type ContractOptions,
  type NoSignals,
  type Returned,
} from '../contract/options/contract.js';
import { badOption, fields, requireFunction } from '../contract/options/rules.js';
import { policyOf, type StepOptions, stepRules } from '../contract/options/step.js';
import type { AnySchema, DefaultSchema, SchemaInput, SchemaOutput } from '../contract/schema/types.js';
import type { StepContext } from './context.js';
import { plainCall } from './plain-call.js';
import { runningStep } from './running-step.js';

type StepFunction<Argument, Result> = (argument: Argument, ctx: StepContext) => Result;

/**
 * A function that does real work for an operation, with heartbeats, timeouts and retries. Export it from a file under
 * `activities/`. Once its result is recorded it never runs again; until then it may.
 */
export function step<Argument = void, Result = void>(
  fn: StepFunction<Argument, Result>,
): Step<Argument, Awaited<Result>>;
export function step<Argument = void, Result = void>(
  options: StepOptions,
  fn: StepFunction<Argument, Result>,
): Step<Argument, Awaited<Result>>;
export function step(
  first: StepOptions | StepFunction<unknown, unknown>,
  second?: StepFunction<unknown, unknown>,
): Step<unknown> {
  const [options, fn] = typeof first === 'function' ? [{}, first] : [first, second];
  if (fn === first && second !== undefined) {
    throw badOption('step() was given something after its function.', 'Put the options first: step({ … }, fn).');
  }
  fields(stepRules)(options, { owner: 'step()', path: [] });
  requireFunction(fn, 'step');
  const hasExtraArgument = extraArgumentCheck();
  const call = async (...given: unknown[]): Promise<unknown> => {
    if (given.length > 1 && hasExtraArgument(given)) {
      const label = options.name === undefined ? 'A step' : `The step "${options.name}"`;
      (runningStep()?.ctx.log ?? console).warn(extraArgumentWarning(label), {
        error: new Error('It was called here.'),
      });
    }
    return plainCall(fn, given[0], options.name);
  };
  return define(call, { kind: 'step', name: options.name, policy: policyOf(options), fn });
}

/** An operation that is one step, with no workflow code to write. Export it from a file under `activities/`. */
export function task<
  Input extends AnySchema = DefaultSchema,
  Output extends AnySchema = DefaultSchema,
  Result extends SchemaInput<Output> = SchemaInput<Output>,
>(
  options: Omit<ContractOptions<Input, Output>, 'signals'> & StepOptions,
  fn: StepFunction<SchemaOutput<Input>, Result | Promise<Result>>,
): Contract<Input, Output, NoSignals, Returned<Output, Result>> {
  checkContract(options, 'task', stepRules);
  requireFunction(fn, 'task');
  if ('signals' in options && options.signals) {
    throw badOption(`The task "${options.name}" has "signals", but cannot wait for one.`, 'Make it an operation.');
  }
  return define({ ...options }, { kind: 'task', name: options.name, policy: policyOf(options), fn });
}
