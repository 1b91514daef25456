import type { Duration } from '../duration.js';
import { isPriority, PRIORITIES } from '../order.js';
import type { AnySchema, DefaultSchema, SchemaInput, SchemaOutput } from '../schema/types.js';
import { isInSandbox } from '../temporal-internals/sandbox-global.js';
import type { Jsonified } from '../values/json.js';
import { choicesFor, show } from '../../common/text.js';
import { checkFlow, type FlowOptions, flowRules } from './flow.js';
import * as is from './rules.js';

/** The schema of each signal's payload, by the signal's name. For a library other than zod 4, write `SignalSchemas<AnySchema>`. */
export type SignalSchemas<Schema extends AnySchema = DefaultSchema> = Record<string, Schema>;

/** The options of `contract()`, `operation()` and `task()`. */
export interface ContractOptions<
  Input extends AnySchema = DefaultSchema,
  Output extends AnySchema = DefaultSchema,
  Signals extends SignalSchemas<AnySchema> = SignalSchemas,
> extends FlowOptions<SchemaOutput<Input>, SchemaInput<Input>> {
  /**
   * The name by which callers start it. It is also the URL segment and Temporal's workflow type. Unfinished runs are
   * found by this name, so do not change it while there are any.
   */
  name: string;
  /**
   * A description for OpenAPI, the console and the CLI.
   * @default none
   */
  description?: string;
  /**
   * The schema of the input. Any Standard Schema works: zod 3.24 or later, Valibot, ArkType and others. Invalid input
   * is rejected before a run is created. The schema must accept only what JSON can express.
   * @default any input is accepted
   */
  input?: Input;
  /**
   * The schema of the result. An invalid result fails the run with `invalid_output`.
   * @default any result is accepted
   */
  output?: Output;
  /**
   * The signals that the operation can wait for: the schema of each payload, by the signal's name.
   * @default no signals
   */
  signals?: Signals;
  /**
   * How long a run may take, counted from when it was accepted, or from its `startAt`, and including time in a queue.
   * When the deadline passes, steps are aborted, rollbacks run, and the run fails with `deadline_exceeded`.
   * @default none
   */
  deadline?: Duration;
  /**
   * From 1, which goes first, to 5. When workers are full, the steps of runs with a lower number are taken first. It
   * does not change the order in the queue of a `concurrency` limit.
   * @default that of the parent run, or else 3
   */
  priority?: number;
  /**
   * Shares full workers evenly between keys, so that one key's backlog does not hold up another's runs. A cluster
   * ignores it unless fairness is turned on there.
   * @default the key of the parent run, or else one key for all such runs
   */
  fairness?: {
    /** Returns the key of a run, such as a tenant's id. Equal keys of different operations have one share. */
    key: (input: SchemaOutput<Input>) => string;
  };
  /**
   * Returns up to 10 tags of up to 128 bytes each, by which `client.list` finds the run with this input.
   * @default only the tags that a start gives, or that the run inherits
   * @example
   * tags: ({ orderId }) => [`order:${orderId}`]
   */
  tags?: (input: SchemaOutput<Input>) => readonly string[];
  /**
   * What an unfinished run of an operation does after a deploy. With `'follow'`, it moves to the new code if its history
   * fits that code, and otherwise continues on the code that it was on. With `'stay'`, it keeps the code that it began
   * on. Steps always run the newest code.
   * @default 'follow'
   */
  onDeploy?: 'follow' | 'stay';
  /**
   * What an MCP client may do besides starting, reading and canceling a run.
   * @default it answers no questions
   */
  mcp?: {
    /**
     * The signals whose questions, from `run.ask`, are shown to the user of an MCP client, who may then answer them.
     * @default none
     */
    signals?: readonly Extract<keyof Signals, string>[];
  };
}

/** What callers need to know about an operation or a task: its name, schemas and options. */
export interface Contract<
  Input extends AnySchema = DefaultSchema,
  Output extends AnySchema = DefaultSchema,
  Signals extends SignalSchemas<AnySchema> = SignalSchemas,
  Result = SchemaOutput<Output>,
> extends ContractOptions<Input, Output, Signals> {
  /** Carries the contract's types for the compiler. It does not exist at run time. */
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
/** The input that a caller passes to a contract, as in `InputOf<typeof order>`. */
export type InputOf<C> = TypesOf<C> extends { input: infer Input } ? Input : unknown;
/** The result that a caller receives from a contract, after JSON, as in `ResultOf<typeof order>`. */
export type ResultOf<C> = TypesOf<C> extends { result: infer Result } ? Result : unknown;
/** The payload that a caller sends with each of a contract's signals, by the signal's name. */
export type SignalsOf<C> = TypesOf<C> extends { signals: infer Signals } ? Signals : Record<string, unknown>;

/**
 * The result type of an implementation: the output of its `output` schema if it has one, or else what its function
 * returns.
 */
export type Returned<Output extends AnySchema, Value> =
  unknown extends SchemaOutput<Output> ? Value : SchemaOutput<Output>;

/** The signals of a contract that declares none. */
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
  priority: is.rule(PRIORITIES, isPriority),
  fairness: is.fields({ key: is.callable }, ['key']),
  tags: is.callable,
  onDeploy: is.oneOf('follow', 'stay'),
  mcp: is.fields({ signals: is.rule('an array of the names of signals', Array.isArray) }),
  ...flowRules,
};

export function checkContract(
  options: Omit<AnyContract, '~types'>,
  kind: string,
  moreRules: Record<string, is.Rule> = {},
): void {
  // The worker has already checked the contract in Node, and the workflow bundle may have left parts of it out.
  if (isInSandbox()) return;
  const owner = typeof options?.name === 'string' ? `the ${kind} ${show(options.name)}` : `${kind}()`;
  is.fields({ ...contractRules, ...moreRules }, ['name'])(options, { owner, path: [] });
  checkFlow(options, owner);
  checkMcpSignals(options, owner);
  if (kind === 'task' && options.onDeploy === 'stay') {
    throw is.badOption(
      `The option "onDeploy" of ${owner} is "stay", but a task is one step, and steps always run the newest code.`,
      'Remove the option. It applies only to an operation.',
    );
  }
}

function checkMcpSignals({ mcp, signals = {} }: Omit<AnyContract, '~types'>, owner: string): void {
  const declared = Object.keys(signals);
  for (const name of mcp?.signals ?? []) {
    if (declared.includes(name)) continue;
    throw is.badOption(
      `The option "mcp.signals" of ${owner} lists ${show(name)}, which is not one of its signals.`,
      declared.length > 0 ? choicesFor(name, declared) : 'Declare it under "signals" of an operation.',
    );
  }
}

/**
 * Describes an operation or a task without its implementation, so that a web server can start it without importing the
 * worker's code.
 *
 * @example
 * export const orderContract = contract({ name: 'order', input: z.object({ sku: z.string() }) });
 *
 * // In a request handler:
 * const run = await client.start(orderContract, { sku: 'a1' });
 */
export function contract<
  Input extends AnySchema = DefaultSchema,
  Output extends AnySchema = DefaultSchema,
  Signals extends SignalSchemas<AnySchema> = NoSignals,
>(options: ContractOptions<Input, Output, Signals>): Contract<Input, Output, Signals> {
  checkContract(options, 'contract');
  return { ...options } as Contract<Input, Output, Signals>;
}
