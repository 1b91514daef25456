import type { StepPolicy } from './options/step.js';

/** Where a step, task or operation keeps what the worker needs. A shared symbol: an app may load a second copy of us. */
const DEFINITION = Symbol.for('outlast.definition');

/** A user's function. Its parameters are checked where it is declared. */
export type UserFunction = (argument: never, context: never) => unknown;

/** In the sandbox a step or a task is a stub, with no `fn`. In Node a step has no `name` until a worker finds its export. */
export type Definition =
  | { kind: 'step'; name?: string; policy: StepPolicy; fn?: UserFunction }
  | { kind: 'task'; name: string; policy: StepPolicy; fn?: UserFunction }
  | { kind: 'operation'; name: string; fn: UserFunction };

/** Called like a function. Inside an operation the call is durable; anywhere else it is a plain call. */
export interface Step<Argument = void, Result = unknown> {
  (...argument: undefined extends Argument ? [argument?: Argument] : [argument: Argument]): Promise<Result>;
  /** Tells a step from a plain function. It exists for the compiler alone. */
  readonly '~step': true;
}

export function define<T>(target: object, definition: Definition): T {
  return Object.defineProperty(target, DEFINITION, { value: definition }) as T;
}

export function definitionOf(value: unknown): Definition | undefined {
  return (value as { [DEFINITION]?: Definition } | null | undefined)?.[DEFINITION];
}
