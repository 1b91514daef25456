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
 * Defines a step: a function that does I/O for an operation, and is retried if it throws or its worker dies. Export it
 * from a file under `activities/`. A step may run more than once, but never again after its result is recorded.
 *
 * @example
 * export const loadUser = step((id: string, ctx) => users.find(id, { signal: ctx.signal }));
 */
export function step<Argument = void, Result = void>(
  fn: StepFunction<Argument, Result>,
): Step<Argument, Awaited<Result>>;
/**
 * Defines a step with options, such as its retries, timeout or rate limit. Export it from a file under `activities/`. A
 * step may run more than once, but never again after its result is recorded.
 *
 * @example
 * export const charge = step({ retry: { attempts: 3 }, timeout: '30s' }, (cents: number, ctx) =>
 *   payments.charge(cents, { idempotencyKey: ctx.idempotencyKey }),
 * );
 */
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

/**
 * Defines a task: a single step that callers can start by itself, with no operation to write. Export it from a file
 * under `activities/`. It takes the options of both a contract and a step.
 *
 * @example
 * export const sendReport = task({ name: 'send-report', input: z.object({ to: z.email() }) }, async ({ to }, ctx) => {
 *   ctx.progress({ message: 'Building the report' });
 *   await mail.send(to, await buildReport(), { idempotencyKey: ctx.idempotencyKey });
 * });
 */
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
