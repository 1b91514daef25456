import { define, type Step } from '../contract/definition.js';
import { OutlastError } from '../contract/errors/outlast-error.js';
import { externalPolicyOf, type ExternalStepOptions } from '../contract/options/external-step.js';
import { badOption } from '../contract/options/rules.js';

/**
 * Declares an ordinary Temporal activity, in any language, so that operations can call it as a step. Export it from a
 * file under `activities/`. Its argument and its result are plain JSON, and nothing checks the types that you give.
 *
 * @example
 * export const embed = externalStep<{ text: string }, number[]>({ name: 'embed', queue: 'python', timeout: '1m' });
 */
export function externalStep<Argument = unknown, Result = unknown>(
  options: ExternalStepOptions,
): Step<Argument, Result>;
export function externalStep(options: ExternalStepOptions, extra?: unknown): Step<unknown> {
  const policy = externalPolicyOf(options);
  if (extra !== undefined) {
    throw badOption(
      'externalStep() takes only options, because another worker has its code.',
      'To run a function of yours on certain workers, write step({ queue }, fn).',
    );
  }
  const fn = async (): Promise<never> => {
    const label = options.name === undefined ? 'An external step' : `The external step "${options.name}"`;
    throw new OutlastError('invalid_app', `${label} was called outside an operation, where it has no code to run.`, {
      fix: "Call it from an operation's function, and not from another step.",
      retry: false,
    });
  };
  return define(fn, { kind: 'step', name: options.name, policy, fn });
}
