import type { Duration } from '../duration.js';
import type { AnySchema, DefaultSchema, SchemaInput, SchemaOutput } from '../schema/types.js';
import type { Jsonified } from '../values/json.js';
import { show } from '../../common/text.js';
import { checkFlow, type FlowOptions, flowRules } from './flow.js';
import * as is from './rules.js';

/** The schema of each signal's payload, by the signal's name. For a library other than zod 4, write `SignalSchemas<AnySchema>`. */
export type SignalSchemas<Schema extends AnySchema = DefaultSchema> = Record<string, Schema>;

export interface ContractOptions<
  Input extends AnySchema = DefaultSchema,
  Output extends AnySchema = DefaultSchema,
  Signals extends SignalSchemas<AnySchema> = SignalSchemas,
> extends FlowOptions<SchemaOutput<Input>, SchemaInput<Input>> {
  /** The URL segment and the workflow type. Runs in flight are found by it, so do not change it while there are any. */
  name: string;
  /** Shown in OpenAPI, the console and the CLI. */
  description?: string;
  /**
   * Any Standard Schema: zod 3.24 or later, Valibot, ArkType and others. Input that fails it is refused before a run
   * exists. JSON must be able to express what it accepts.
   * @default any input is accepted
   */
  input?: Input;
  /** A result that fails it fails the run with `invalid_output`. */
  output?: Output;
  /** The schema of each signal's payload, by the signal's name. */
  signals?: Signals;
  /**
   * Counted from acceptance, time in a queue included. Then steps are aborted, rollback runs, and the run fails with
   * `deadline_exceeded`.
   * @default none
   */
  deadline?: Duration;
}

/** What callers know of an operation or a task. */
export interface Contract<
  Input extends AnySchema = DefaultSchema,
  Output extends AnySchema = DefaultSchema,
  Signals extends SignalSchemas<AnySchema> = SignalSchemas,
  Result = SchemaOutput<Output>,
> extends ContractOptions<Input, Output, Signals> {
  /** Exists for the compiler alone. */
  readonly '~types': {
    input: SchemaInput<Input>;
    result: Jsonified<Result>;
    signals: { [Name in keyof Signals]: SchemaInput<Signals[Name]> };
  };
}

/** Any contract, operation or task, with schemas of any library. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- no narrower type fits them all and keeps each library's methods
export type AnyContract = Contract<any, any, SignalSchemas<any>, unknown>;

type TypesOf<C> = C extends { readonly '~types': infer Types } ? Types : unknown;
export type InputOf<C> = TypesOf<C> extends { input: infer Input } ? Input : unknown;
export type ResultOf<C> = TypesOf<C> extends { result: infer Result } ? Result : unknown;
export type SignalsOf<C> = TypesOf<C> extends { signals: infer Signals } ? Signals : Record<string, unknown>;

/** The result of an implementation: what the `output` schema gives if there is one, else what the function returns. */
export type Returned<Output extends AnySchema, Value> =
  unknown extends SchemaOutput<Output> ? Value : SchemaOutput<Output>;

export type NoSignals = Record<never, DefaultSchema>;

const signalName: is.Rule = (value, where) => {
  is.name(value, where);
  is.rule('the signal another name: every run already takes "cancel"', () => value !== 'cancel')(value, where);
};

const contractRules: Record<keyof ContractOptions, is.Rule> = {
  name: is.name,
  description: is.text,
  input: is.schema,
  output: is.schema,
  signals: is.recordOf(signalName, is.schema),
  deadline: is.duration(1),
  ...flowRules,
};

export function checkContract(
  options: Omit<AnyContract, '~types'>,
  kind: string,
  moreRules: Record<string, is.Rule> = {},
): void {
  // Node has checked it already, and the bundle may have left parts of it out.
  if ('__TEMPORAL__' in globalThis) return;
  const owner = typeof options?.name === 'string' ? `the ${kind} ${show(options.name)}` : `${kind}()`;
  is.fields({ ...contractRules, ...moreRules }, ['name'])(options, { owner, path: [] });
  checkFlow(options, owner);
}

/** Describes an operation without its implementation, so that a web handler can start it and import nothing else. */
export function contract<
  Input extends AnySchema = DefaultSchema,
  Output extends AnySchema = DefaultSchema,
  Signals extends SignalSchemas<AnySchema> = NoSignals,
>(options: ContractOptions<Input, Output, Signals>): Contract<Input, Output, Signals> {
  checkContract(options, 'contract');
  return { ...options } as Contract<Input, Output, Signals>;
}
