import type { FileRef } from './file.js';
import type { AnyContract, InputOf, ResultOf, SignalsOf } from './options/contract.js';
import type { Run, RunId } from './run.js';

export interface CallOptions {
  /** Aborts the call. It never cancels the run. */
  signal?: AbortSignal;
}

export interface StartOptions extends CallOptions {
  /** The run's id: `[A-Za-z0-9][A-Za-z0-9._:-]{0,199}`. Not over HTTP. The same id again gives the same run. */
  id?: string;
  /** The same key again gives the same run; with other input, `idempotency_conflict`. */
  idempotencyKey?: string;
  /** Gets a signed POST when the run ends. Its origin must be in `OUTLAST_WEBHOOK_ORIGINS`. */
  webhook?: string;
}

export interface SignalOptions extends CallOptions {
  /** The run takes one signal per key, however often it is sent. */
  idempotencyKey?: string;
}

export interface CancelOptions extends CallOptions {
  /** Becomes the message of the run's error. */
  reason?: string;
}

export interface TerminateOptions extends CallOptions {
  /**
   * Becomes the message of the run's error, and of its descendants'. It is cut at 500 characters.
   * @default 'The run was terminated, so no rollback ran.'
   */
  reason?: string;
}

export const LIST_STATUSES = ['unfinished', 'succeeded', 'failed', 'canceled'] as const;

export interface ListOptions extends CallOptions {
  operation?: AnyContract | string;
  status?: (typeof LIST_STATUSES)[number];
  /**
   * From 1 to 200.
   * @default 50
   */
  limit?: number;
  /** From the page before. */
  cursor?: string;
}

/** Rows may lag by a moment, and have no result or steps. */
export interface RunPage {
  runs: Run[];
  /** Absent on the last page. */
  cursor?: string;
}

/** Bytes or text, whole or as a stream. A Node stream and a web stream both fit. */
export type FileSource = string | Uint8Array | Blob | AsyncIterable<Uint8Array | string> | ReadableStream<Uint8Array>;

export interface UploadOptions extends CallOptions {
  name: string;
  /** @default guessed from the name */
  type?: string;
}

export type RunOf<C> = Run<ResultOf<C>, C>;

/** The value may be left out where its schema takes `undefined`. */
type WithValue<Value, Options> = undefined extends Value
  ? [value?: Value, options?: Options]
  : [value: Value, options?: Options];

/**
 * The one interface of `outlast/client` and `outlast/remote`. Every failure is an `OutlastError`. Later releases add
 * methods, so type a stand-in of your own with `Pick<Client, …>`.
 */
export interface Client {
  /** Answers once the run is stored. It needs no worker. */
  start<C extends AnyContract | string>(operation: C, ...rest: WithValue<InputOf<C>, StartOptions>): Promise<RunOf<C>>;
  /** By name, typed by a contract that is imported only as a type. */
  start<C extends AnyContract>(name: string, ...rest: WithValue<InputOf<C>, StartOptions>): Promise<RunOf<C>>;
  get<C>(id: RunId<C>, options?: CallOptions): Promise<RunOf<C>>;
  /** The run now and after each change, ending with the final one. It rides out outages; a slow reader skips ahead. */
  watch<C>(id: RunId<C>, options?: CallOptions): AsyncIterable<RunOf<C>>;
  /** Waits for the run to end. Gives its result, or throws its error. */
  result<C>(id: RunId<C>, options?: CallOptions): Promise<ResultOf<C>>;
  signal<C, Name extends keyof SignalsOf<C> & string = keyof SignalsOf<C> & string>(
    id: RunId<C>,
    name: Name,
    ...rest: WithValue<SignalsOf<C>[Name], SignalOptions>
  ): Promise<RunOf<C>>;
  /** Repeatable. A finished run is unchanged. */
  cancel<C>(id: RunId<C>, options?: CancelOptions): Promise<RunOf<C>>;
  /**
   * Ends a run at once, and then its descendants. Unlike `cancel`, it needs no worker, runs no rollback and sends no
   * webhook. The run reads `canceled`, with the code `terminated`. Repeatable. A finished run is unchanged.
   * Over HTTP, the server must have its operator routes on (`admin: true`).
   *
   * @example
   * await client.terminate(id, { reason: 'Its rollback hangs.' });
   */
  terminate<C>(id: RunId<C>, options?: TerminateOptions): Promise<RunOf<C>>;
  /** Starts a new run with the input of a failed or canceled one. */
  retry<C>(id: RunId<C>, options?: StartOptions): Promise<RunOf<C>>;
  list(options?: ListOptions): Promise<RunPage>;
  /** The newest run that succeeded. Throws `run_not_found` if none has. */
  latest<C extends AnyContract | string>(operation: C, options?: CallOptions): Promise<RunOf<C>>;
  /** Stores a file, to be passed in a run's input. One that no run has used is deleted after 24 hours. */
  upload(source: FileSource, options: UploadOptions): Promise<FileRef>;
  /** A file that the run was given or wrote. */
  download(id: string, file: Pick<FileRef, 'id'> | string, options?: CallOptions): Promise<ReadableStream<Uint8Array>>;
  close(): Promise<void>;
}

export function nameOf(operation: AnyContract | string): string {
  return typeof operation === 'string' ? operation : operation.name;
}
