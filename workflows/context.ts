import type { Step } from '../contract/definition.js';
import type { Duration } from '../contract/duration.js';
import type { RunError } from '../contract/errors/outlast-error.js';
import type { Log } from '../contract/log.js';
import type { AnyContract, InputOf, ResultOf, SignalSchemas } from '../contract/options/contract.js';
import type { ProgressUpdate } from '../contract/progress.js';
import type { AnySchema, SchemaOutput } from '../contract/schema/types.js';

/** The options of `run.waitFor` and `run.ask`. */
export interface WaitOptions {
  /**
   * How long to wait before throwing `wait_timeout`. A negative duration counts as 0.
   * @default none
   */
  timeout?: Duration;
}

/** The options of `run.callback`. */
export interface CallbackOptions extends WaitOptions {
  /**
   * The URL of a callback that this run created before `run.continueWith`, and has not read. The run waits for that
   * callback again, until its original timeout at the latest.
   * @default a new URL
   */
  url?: string;
}

/** The options of `run.poll`. */
export interface PollOptions extends WaitOptions {
  /** The delay between one call of the step and the next. */
  every: Duration;
}

/** A URL that a third party can POST to, and the body that it posts. `run.callback` returns one. */
export interface Callback<Body = unknown> {
  /** The URL to give to the third party. Keep it secret, because anyone who has it can POST to it. */
  url: string;
  /** Resolves to the first body that is posted. JSON is parsed, a form becomes an object, and anything else is text. */
  result: Promise<Body>;
}

/** The options of `run.map`. */
export interface MapOptions {
  /** How many items are processed at once, up to 500. */
  concurrency: number;
  /**
   * How many items are sent to a worker together, when a step is mapped. The items of a batch run one after another,
   * each with its own retries. A step with `retry: false` is never batched.
   * @default small at first, and larger while the items are quick
   */
  batch?: number;
  /**
   * What happens when an item fails. `'fail'` stops the other items and throws the first error. `'collect'` continues,
   * and returns an `Outcome` for every item.
   * @default 'fail'
   */
  onError?: 'fail' | 'collect';
}

/**
 * The value or error of one item of `run.map` with `onError: 'collect'`. `error.cause` is what the item's step threw.
 * It is not enumerable, so it is left out if you return the outcome.
 */
export type Outcome<Value> = { ok: true; value: Value } | { ok: false; error: RunError & { readonly cause?: unknown } };

type Mapped<Options, Value> = Promise<(Options extends { onError: 'collect' } ? Outcome<Value> : Value)[]>;

/**
 * The second argument of an operation, usually named `run`. Later releases add to it, so type a test double as
 * `Pick<RunContext, …>`.
 */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- a plain `RunContext` must fit, and be fitted by, every library's
export interface RunContext<Signals extends SignalSchemas<AnySchema> = SignalSchemas<any>, Input = any> {
  /** The run's id. */
  id: string;
  /** A logger that adds the run's id to each line, and logs nothing during a replay. */
  log: Log;
  /**
   * Sets the run's progress. It is shown instead of the steps' progress until you pass `null`. Updates are recorded in
   * the run's history, as steps are.
   *
   * @example
   * run.progress({ done: 1, total: 3, message: 'Charging the card' });
   */
  progress(update: ProgressUpdate | null): void;
  /**
   * Registers a function that undoes work if the run fails, is canceled or passes its deadline. Rollbacks run newest
   * first, after the run's steps have stopped. Register one before the step that it undoes, because that step may take
   * effect and never report back.
   *
   * @example
   * run.onRollback(() => releaseStock(order));
   * await reserveStock(order);
   */
  onRollback(fn: () => unknown): void;
  /**
   * Waits for a duration, or until a `Date`. If the time has passed, the wait ends at once. A sleeping run occupies no
   * worker, and survives restarts.
   *
   * @example
   * await run.sleep('30 days');
   * await run.sleep(new Date(input.dueAt));
   */
  sleep(until: Duration | Date): Promise<void>;
  /**
   * Waits for the next signal with this name, and returns its payload. A signal that arrives early is kept, and one
   * that is never read is dropped when the run ends. A wait that has lost a `Promise.race` leaves the signal for the
   * next wait, unless you await it again.
   *
   * @example
   * const { approved } = await run.waitFor('approval', { timeout: '3 days' });
   */
  waitFor<Name extends keyof Signals & string>(
    signal: Name,
    options?: WaitOptions,
  ): Promise<SchemaOutput<Signals[Name]>>;
  /**
   * Asks a question, and returns the payload of the signal that answers it. The run's `waitingFor` shows the question
   * with an `id`, which an answer must give as `to`. The first valid answer wins, and no answer can reach another
   * question. Whoever may read the run sees `request`, which is at most 16 KiB of JSON. A name that is used here cannot
   * also be used with `waitFor`.
   *
   * @example
   * const { approved } = await run.ask('approve', { orderId, cents }, { timeout: '3 days' });
   */
  ask<Name extends keyof Signals & string>(
    signal: Name,
    request: unknown,
    options?: WaitOptions,
  ): Promise<SchemaOutput<Signals[Name]>>;
  /**
   * Creates a URL that a third party can POST its result to. The timeout counts from this call.
   *
   * @example
   * const { url, result } = await run.callback({ timeout: '1h' });
   * await requestTranscode({ video, notify: url });
   * const body = await result;
   */
  callback<Body = unknown>(options?: CallbackOptions): Promise<Callback<Body>>;
  /**
   * Calls a step repeatedly until it returns something other than `undefined`, and returns that value. The run's
   * history does not grow with the number of calls.
   *
   * @example
   * const url = await run.poll(exportUrlIfReady, exportId, { every: '10s', timeout: '1h' });
   */
  poll<Argument, Result>(
    step: Step<Argument, Result>,
    argument: NoInfer<Argument>,
    options: PollOptions,
  ): Promise<Exclude<Result, undefined>>;
  /**
   * Calls a step for each item, and returns the results in the items' order. The run's progress counts the finished
   * items.
   *
   * @example
   * const thumbnails = await run.map(images, resize, { concurrency: 10 });
   */
  map<Item, Result, const Options extends MapOptions>(
    items: Iterable<NoInfer<Item>>,
    step: Step<Item, Result>,
    options: Options,
  ): Mapped<Options, Result>;
  /**
   * Starts a child run for each item, and returns the results in the items' order. The run's progress counts the
   * finished items.
   *
   * @example
   * const outcomes = await run.map(customers, billCustomer, { concurrency: 5, onError: 'collect' });
   */
  map<C extends AnyContract, const Options extends Omit<MapOptions, 'batch'>>(
    items: Iterable<InputOf<C>>,
    operation: C,
    options: Options,
  ): Mapped<Options, ResultOf<C>>;
  /**
   * Starts an operation or a task as a child run, and returns its result. The child has its own id, follows its own
   * contract, and is canceled when this run is.
   *
   * @example
   * const invoice = await run.call(billCustomer, { customerId });
   */
  call<C extends AnyContract>(
    operation: C,
    ...input: undefined extends InputOf<C> ? [input?: InputOf<C>] : [input: InputOf<C>]
  ): Promise<ResultOf<C>>;
  /**
   * Starts the operation again with this input, under the same id, on the newest code and with an empty history. Return
   * its result from the operation's function. Unread signals, the deadline, progress and the run's place in a queue
   * carry over. Rollbacks that were registered so far are dropped.
   *
   * @example
   * const { cursor } = await importPage(input.cursor);
   * if (cursor) return run.continueWith({ cursor });
   */
  continueWith(...input: undefined extends Input ? [input?: Input] : [input: Input]): Promise<never>;
}
