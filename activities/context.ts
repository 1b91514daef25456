// The types below name Node's, which a tsconfig with `"types": []`, as from `tsc --init`, would not load.
/// <reference types="node" preserve="true" />
import type { Readable } from 'node:stream';
import type { FileSource } from '../contract/client.js';
import type { FileRef } from '../contract/file.js';
import type { Log } from '../contract/log.js';
import type { ProgressUpdate } from '../contract/progress.js';

/**
 * The second argument of a step or a task, usually named `ctx`. Later releases add to it, so type a test double as
 * `Pick<StepContext, …>`.
 */
export interface StepContext {
  /**
   * Aborts when the run is canceled or passes its deadline, the attempt times out, or the worker shuts down. Pass it to
   * whatever the step waits for.
   *
   * @example
   * const response = await fetch(url, { signal: ctx.signal });
   */
  signal: AbortSignal;
  /**
   * Reports progress to whoever reads or watches the run. It is cheap enough for a tight loop, because only the newest
   * update is sent, about once a second, or every 10 s by a metered worker.
   *
   * @example
   * ctx.progress({ done: index + 1, total: rows.length });
   */
  progress(update: ProgressUpdate): void;
  /**
   * Appends a JSON value to the run's output stream, which `client.stream` reads. The value is copied now, and stored
   * before the step ends. If the attempt is repeated, what it emitted since its last checkpoint is withdrawn.
   *
   * You may ignore the promise. Awaiting it slows a fast step to the speed of the storage. The call throws `too_large`
   * for a value over 256 KiB, and once 32 MiB are waiting to be stored.
   *
   * @example
   * for await (const token of tokens) await ctx.emit(token);
   */
  emit(value: unknown): Promise<void>;
  /**
   * Saves the step's position, so that its next attempt can resume there. The value is copied now and stored within
   * about a second (10 s on a metered worker), so after a crash the step may resume from an earlier checkpoint and
   * repeat some work.
   *
   * @example
   * for (let page = ctx.resumeFrom<number>() ?? 0; page < pages; page++) {
   *   await importPage(page);
   *   ctx.checkpoint(page + 1);
   * }
   */
  checkpoint(value: unknown): void;
  /** Returns the last checkpoint that an earlier attempt stored, or `undefined` if there is none. */
  resumeFrom<Value = unknown>(): Value | undefined;
  /** The number of this attempt, counted from 1. Attempts that crashed count too, so it can exceed `retry.attempts`. */
  attempt: number;
  /** The id of the run that called the step. */
  runId: string;
  /**
   * A key that is the same on every attempt of this call, and different for every other call. Pass it to a service that
   * must act only once.
   *
   * @example
   * await payments.charge(cents, { idempotencyKey: ctx.idempotencyKey });
   */
  idempotencyKey: string;
  /** A logger that adds the run, the step and the attempt to each line. With `keepLogs`, the console shows its lines. */
  log: Log;
  /** Reads and writes stored files. */
  files: StepFiles;
}

/** The type of `ctx.files`. Use files for data that is too large to pass as an argument or a result. */
export interface StepFiles {
  /**
   * Streams a stored file from the byte offset `start`, which is 0 by default. The stream fails if the step is aborted.
   *
   * @example
   * for await (const line of createInterface({ input: ctx.files.read(csv) })) count++;
   */
  read(file: Pick<FileRef, 'id'>, options?: { start?: number }): Readable;
  /**
   * Stores a new file, completely or not at all, and returns its reference. By default, `type` is guessed from `name`.
   * Callers can download the file for as long as the run is retained.
   *
   * @example
   * return { report: await ctx.files.write(csvText, { name: 'report.csv' }) };
   */
  write(source: FileSource, options: { name: string; type?: string }): Promise<FileRef>;
}
