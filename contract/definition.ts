import type { StepPolicy } from './options/step.js';

/**
 * The property that holds the definition of a step, task or operation. The symbol is shared, because an app may load a
 * second copy of Outlast.
 */
const DEFINITION = Symbol.for('outlast.definition');

/** A user's function. Its parameters are checked where it is declared. */
export type UserFunction = (argument: never, context: never) => unknown;

/** In the sandbox a step or a task is a stub, with no `fn`. In Node a step has no `name` until a worker finds its export. */
export type Definition =
  | { kind: 'step'; name?: string; policy: StepPolicy; fn?: UserFunction }
  | { kind: 'task'; name: string; policy: StepPolicy; fn?: UserFunction }
  | { kind: 'operation'; name: string; fn: UserFunction };

/**
 * A step, as `step()` returns it. Call it like an async function. Inside an operation the call is durable: it is
 * retried, and its result is recorded. Anywhere else it is a plain function call.
 */
export interface Step<Argument = void, Result = unknown> {
  (...argument: undefined extends Argument ? [argument?: Argument] : [argument: Argument]): Promise<Result>;
  /** Lets the compiler tell a step from a plain function. It does not exist at run time. */
  readonly '~step': true;
}

export function define<T>(target: object, definition: Definition): T {
  return Object.defineProperty(target, DEFINITION, { value: definition }) as T;
}

export function definitionOf(value: unknown): Definition | undefined {
  return (value as { [DEFINITION]?: Definition } | null | undefined)?.[DEFINITION];
}
