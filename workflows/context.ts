import type { Step } from '../contract/definition.js';
import type { Duration } from '../contract/duration.js';
import type { RunError } from '../contract/errors.js';
import type { Log } from '../contract/log.js';
import type { AnyContract, InputOf, ResultOf, SignalSchemas } from '../contract/options/contract.js';
import type { ProgressUpdate } from '../contract/progress.js';
import type { AnySchema, SchemaOutput } from '../contract/schema/types.js';

export interface WaitOptions {
  /**
   * Then the wait throws `wait_timeout`. A negative one has passed already.
   * @default none
   */
  timeout?: Duration;
}

export interface PollOptions extends WaitOptions {
  /** The pause between one look and the next. */
  every: Duration;
}

export interface Callback<Body = unknown> {
  /** Secret: whoever has it can POST the answer. */
  url: string;
  /** The first body: JSON parsed, a form as an object, anything else as text. */
  result: Promise<Body>;
}

export interface MapOptions {
  /** How many items are worked on at once, up to 500. */
  concurrency: number;
  /**
   * How many of a step's items travel together. They run one after another, each with its own retries.
   * @default as few as make 1,000 batches
   */
  batch?: number;
  /**
   * `'fail'` stops the other items and throws the first error; `'collect'` gives an `Outcome` for every item.
   * @default 'fail'
   */
  onError?: 'fail' | 'collect';
}

/** `cause` is what the item's step threw. It is not enumerable, so it is left out if you return the outcome. */
export type Outcome<Value> = { ok: true; value: Value } | { ok: false; error: RunError & { readonly cause?: unknown } };

type Mapped<Options, Value> = Promise<(Options extends { onError: 'collect' } ? Outcome<Value> : Value)[]>;

/** The second argument of an operation. Later releases add to it, so type a stand-in with `Pick<RunContext, …>`. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- a plain `RunContext` must fit, and be fitted by, every library's
export interface RunContext<Signals extends SignalSchemas<AnySchema> = SignalSchemas<any>> {
  id: string;
  log: Log;
  /** Shown in place of the steps' progress, until `null` hands it back to them. Like a step, it is recorded in the history. */
  progress(update: ProgressUpdate | null): void;
  /**
   * Runs if the run fails, is canceled or passes its deadline: newest first, once its steps have stopped. Register it
   * before the step that it undoes, since that step may take effect and never report back.
   */
  onRollback(fn: () => unknown): void;
  /**
   * Waits for a duration, or until a `Date`. A time that has passed is now. It holds no worker, and survives restarts.
   *
   * @example
   * await run.sleep('30 days');
   * await run.sleep(new Date(input.dueAt));
   */
  sleep(until: Duration | Date): Promise<void>;
  /**
   * The payload of the next such signal. One sent early is kept; one never read is dropped at the end. A wait that has
   * lost a `Promise.race` leaves the signal for the next wait, unless you await it again.
   */
  waitFor<Name extends keyof Signals & string>(
    signal: Name,
    options?: WaitOptions,
  ): Promise<SchemaOutput<Signals[Name]>>;
  /** A URL for a third party to POST its answer to. The timeout counts from this call. */
  callback<Body = unknown>(options?: WaitOptions): Promise<Callback<Body>>;
  /** Calls the step until it returns something other than `undefined`. The history does not grow meanwhile. */
  poll<Argument, Result>(
    step: Step<Argument, Result>,
    argument: NoInfer<Argument>,
    options: PollOptions,
  ): Promise<Exclude<Result, undefined>>;
  /** Runs a step for each item, and gives the results in order. The run's progress counts them. */
  map<Item, Result, const Options extends MapOptions>(
    items: Iterable<NoInfer<Item>>,
    step: Step<Item, Result>,
    options: Options,
  ): Mapped<Options, Result>;
  /** Starts a child run for each item, and gives the results in order. The run's progress counts them. */
  map<C extends AnyContract, const Options extends Omit<MapOptions, 'batch'>>(
    items: Iterable<InputOf<C>>,
    operation: C,
    options: Options,
  ): Mapped<Options, ResultOf<C>>;
  /** Starts a child run, with its own id and under its own contract, and gives its result. It is canceled with this one. */
  call<C extends AnyContract>(
    operation: C,
    ...input: undefined extends InputOf<C> ? [input?: InputOf<C>] : [input: InputOf<C>]
  ): Promise<ResultOf<C>>;
}
