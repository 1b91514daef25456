import type { CallOptions } from './call-options.js';
import type { Duration } from './duration.js';
import type { FileRef } from './file.js';
import type { InspectionMethods } from './inspection.js';
import type { OperatorMethods } from './operating.js';
import type { AnyContract, InputOf, ResultOf, SignalsOf } from './options/contract.js';
import type { Question, Run, RunId } from './run.js';
import type { RunFilter } from './run-filter.js';
import type { StreamEvent, StreamOptions } from './stream.js';

export type { CallOptions };

/** The options of `client.start`. */
export interface StartOptions extends CallOptions {
  /**
   * An id of your choice for the run, matching `[A-Za-z0-9][A-Za-z0-9._:-]{0,199}`. Starting again with the same id
   * returns the same run. It is not available over HTTP.
   * @default a generated id
   */
  id?: string;
  /**
   * Makes the start safe to repeat. Starting again with the same key returns the same run, or throws
   * `idempotency_conflict` if the input differs.
   * @default none
   */
  idempotencyKey?: string;
  /**
   * A URL that receives a signed POST when the run ends. Its origin must be in `OUTLAST_WEBHOOK_ORIGINS`.
   * @default none
   */
  webhook?: string;
  /**
   * The run stays `queued` until this time, and its flow control and deadline apply from then. Text must be ISO 8601
   * with a zone, such as `'2030-01-31T09:00:00+01:00'`. A time that has passed means now.
   * @default now
   */
  startAt?: Date | string;
  /**
   * Like `startAt`, but as a duration from now, such as `'10m'`.
   * @default none
   */
  delay?: Duration;
  /**
   * From 1, which goes first, to 5. It overrides the contract's `priority`, for the run and its children. Over HTTP, the
   * server must have `admin: true` and allow the action `prioritize`.
   * @default the contract's priority
   */
  priority?: number;
  /**
   * Up to 10 tags of up to 128 bytes each, by which `list` finds the run, such as `['order:4711']`. Its children and
   * retries inherit them. A start that returns an existing run does not change that run's tags.
   * @default only the contract's tags
   */
  tags?: readonly string[];
}

/** The options of `client.retry`. */
export interface RetryRunOptions extends StartOptions {
  /**
   * Makes the new run continue where the failed run stopped, so that finished steps, map items and children are not
   * repeated. Asking again returns the same new run. If a rollback has run, the call throws `cannot_resume`. Over HTTP,
   * the server must have its operator routes on (`admin: true`).
   * @default false
   */
  resume?: boolean;
}

/** The options of `client.resume`. */
export interface ResumeOptions extends CallOptions {
  /**
   * Makes the call safe to repeat: a repeat with the same key returns the run, and does not try its steps again. A run
   * remembers the keys of its last ten resumes.
   * @default none
   */
  idempotencyKey?: string;
}

/** The options of `client.signal`. */
export interface SignalOptions extends CallOptions {
  /**
   * Makes the signal safe to repeat: the run accepts one signal per key, however often it is sent.
   * @default none
   */
  idempotencyKey?: string;
  /**
   * The `id` of the question that this signal answers, from `waitingFor` or `client.questions`. The first answer wins.
   * If that question is not open, the call throws `not_waiting`.
   * @default none, for a signal that the run receives with `run.waitFor`
   */
  to?: string;
}

/** The options of `client.cancel`. */
export interface CancelOptions extends CallOptions {
  /**
   * The message of the run's error.
   * @default 'The run was canceled.'
   */
  reason?: string;
}

/** The options of `client.terminate`. */
export interface TerminateOptions extends CallOptions {
  /**
   * The message of the run's error, and of its descendants' errors. It is truncated to 500 characters.
   * @default 'The run was terminated, so no rollback ran.'
   */
  reason?: string;
}

export { LIST_STATUSES } from './run-filter.js';

/** The options of `client.count`. */
export interface CountOptions extends RunFilter, CallOptions {}

/** The options of `client.list`. */
export interface ListOptions extends RunFilter, CallOptions {
  /**
   * The largest number of runs on a page, from 1 to 200.
   * @default 50
   */
  limit?: number;
  /**
   * The `cursor` of the previous page.
   * @default the first page
   */
  cursor?: string;
}

/** One page of `client.list`. */
export interface RunPage {
  /** The runs on this page. They may be a moment out of date, and have no `result`, `problem` or running steps. */
  runs: Run[];
  /** Pass it to `list` to get the next page. The last page has none. */
  cursor?: string;
}

/** The content of a file: bytes or text, whole or as a stream. Node streams and web streams both work. */
export type FileSource = string | Uint8Array | Blob | AsyncIterable<Uint8Array | string> | ReadableStream<Uint8Array>;

/** The options of `client.upload`. */
export interface UploadOptions extends CallOptions {
  /** The file's name, such as `'orders.csv'`. */
  name: string;
  /**
   * The media type, such as `'text/csv'`.
   * @default guessed from the name
   */
  type?: string;
}

/** A run of the contract `C`, with a typed result, as in `RunOf<typeof order>`. */
export type RunOf<C> = Run<ResultOf<C>, C>;

/** The value may be left out where its schema takes `undefined`. */
type WithValue<Value, Options> = undefined extends Value
  ? [value?: Value, options?: Options]
  : [value: Value, options?: Options];

/**
 * Starts, reads and controls runs. `outlast/client` and `outlast/remote` both implement it. Every failure is an
 * `OutlastError`. Later releases add methods, so type a test double as `Pick<Client, …>`.
 */
export interface Client extends InspectionMethods, OperatorMethods {
  /**
   * Starts a run of an operation or a task, and returns as soon as the run is stored. No worker needs to be running.
   *
   * @example
   * const run = await client.start(order, { sku: 'a1' }, { idempotencyKey: 'cart-17' });
   * const receipt = await client.result(run.id);
   */
  start<C extends AnyContract | string>(operation: C, ...rest: WithValue<InputOf<C>, StartOptions>): Promise<RunOf<C>>;
  /**
   * Starts a run by name, with the types of a contract that you import only as a type.
   *
   * @example
   * const run = await client.start<typeof order>('order', { sku: 'a1' });
   */
  start<C extends AnyContract>(name: string, ...rest: WithValue<InputOf<C>, StartOptions>): Promise<RunOf<C>>;
  /**
   * Returns the run as it is now. Throws `run_not_found` if there is no such run.
   *
   * @example
   * const { status, progress } = await client.get(id);
   */
  get<C>(id: RunId<C>, options?: CallOptions): Promise<RunOf<C>>;
  /**
   * Yields the run now and after each change, and ends with the finished run. It continues through outages. A slow
   * reader skips to the latest state.
   *
   * @example
   * for await (const run of client.watch(id)) console.log(run.status, run.progress);
   */
  watch<C>(id: RunId<C>, options?: CallOptions): AsyncIterable<RunOf<C>>;
  /**
   * Yields every event of the run's output stream in order, and ends when the run has ended and all is read. An `item`
   * is a value that a step passed to `ctx.emit`. A `reset` withdraws items of a step that is being repeated, and
   * `applyStreamEvent` applies it. The call continues through outages, and needs no worker.
   *
   * @example
   * const items: StreamItem<string>[] = [];
   * for await (const event of client.stream<string>(id)) applyStreamEvent(items, event);
   */
  stream<Value = unknown>(id: string, options?: StreamOptions): AsyncIterable<StreamEvent<Value>>;
  /**
   * Waits for the run to end, and returns its result. If the run failed or was canceled, throws the run's error. A
   * paused run has not ended, so the call keeps waiting.
   *
   * @example
   * const receipt = await client.result(run.id);
   */
  result<C>(id: RunId<C>, options?: CallOptions): Promise<ResultOf<C>>;
  /**
   * Returns every question that the run has asked with `run.ask` and that is still open, oldest first. `waitingFor`
   * shows only a run's first ten waits.
   *
   * @example
   * for (const { id, request } of await client.questions(run.id)) console.log(id, request);
   */
  questions(id: string, options?: CallOptions): Promise<Question[]>;
  /**
   * Sends a signal, which the operation receives with `run.waitFor`. With `to`, the signal answers that question of
   * `run.ask`. Returns the run.
   *
   * @example
   * await client.signal(run.id, 'approval', { approved: true });
   * await client.signal(run.id, 'refund', { approved: true }, { to: question.id });
   */
  signal<C, Name extends keyof SignalsOf<C> & string = keyof SignalsOf<C> & string>(
    id: RunId<C>,
    name: Name,
    ...rest: WithValue<SignalsOf<C>[Name], SignalOptions>
  ): Promise<RunOf<C>>;
  /**
   * Asks a run to stop: its steps are aborted, its rollbacks run, and it ends as `canceled`. The call is safe to
   * repeat, and leaves a finished run unchanged.
   *
   * @example
   * await client.cancel(id, { reason: 'The customer withdrew the order.' });
   */
  cancel<C>(id: RunId<C>, options?: CancelOptions): Promise<RunOf<C>>;
  /**
   * Ends a run at once, and then its descendants. Unlike `cancel`, it needs no worker, runs no rollback and sends no
   * webhook. The run's status becomes `canceled`, with the error code `terminated`. The call is safe to repeat, and
   * leaves a finished run unchanged. Over HTTP, the server must have its operator routes on (`admin: true`).
   *
   * @example
   * await client.terminate(id, { reason: 'Its rollback hangs.' });
   */
  terminate<C>(id: RunId<C>, options?: TerminateOptions): Promise<RunOf<C>>;
  /**
   * Starts a new run with the input of a failed or canceled run, and returns the new run. The new run starts from the
   * beginning, or with `resume: true`, from where the old run stopped.
   *
   * @example
   * const second = await client.retry(failed.id, { resume: true });
   */
  retry<C>(id: RunId<C>, options?: RetryRunOptions): Promise<RunOf<C>>;
  /**
   * Tries the paused steps of a run and of its descendants again, each from its checkpoint and with all its attempts.
   * Returns the run, which keeps its id. Throws `cannot_resume` if no step is paused. Over HTTP, the server must have its
   * operator routes on (`admin: true`).
   *
   * @example
   * if (isPaused(await client.get(id))) await client.resume(id);
   */
  resume<C>(id: RunId<C>, options?: ResumeOptions): Promise<RunOf<C>>;
  /**
   * Returns a page of runs: unfinished runs first, and then the others by when they ended.
   *
   * @example
   * const { runs, cursor } = await client.list({ operation: order, status: 'failed' });
   * const ofOrder = await client.list({ tag: 'order:4711' });
   */
  list(options?: ListOptions): Promise<RunPage>;
  /**
   * Returns how many runs match the filters, which are those of `list`. Over HTTP, the server must have its operator
   * routes on (`admin: true`).
   *
   * @example
   * const failed = await client.count({ status: 'failed', since: new Date(Date.now() - 3_600_000) });
   */
  count(options?: CountOptions): Promise<number>;
  /**
   * Returns the operation's newest run that succeeded. Throws `run_not_found` if there is none.
   *
   * @example
   * const { result } = await client.latest(nightlyReport);
   */
  latest<C extends AnyContract | string>(operation: C, options?: CallOptions): Promise<RunOf<C>>;
  /**
   * Stores a file, and returns a reference to pass in a run's input. A file that no run has used is deleted after 24
   * hours.
   *
   * @example
   * const csv = await client.upload(createReadStream('orders.csv'), { name: 'orders.csv' });
   * await client.start(importOrders, { csv });
   */
  upload(source: FileSource, options: UploadOptions): Promise<FileRef>;
  /**
   * Streams a file that the run with this id received or wrote.
   *
   * @example
   * const { report } = await client.result(run.id);
   * const text = await new Response(await client.download(run.id, report)).text();
   */
  download(id: string, file: Pick<FileRef, 'id'> | string, options?: CallOptions): Promise<ReadableStream<Uint8Array>>;
  /** Closes the client. Runs are not affected. */
  close(): Promise<void>;
}

export function nameOf(operation: AnyContract | string): string {
  return typeof operation === 'string' ? operation : operation.name;
}
