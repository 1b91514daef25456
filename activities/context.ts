// The types below name Node's, which a tsconfig with `"types": []`, as from `tsc --init`, would not load.
/// <reference types="node" preserve="true" />
import type { Readable } from 'node:stream';
import type { FileSource } from '../contract/client.js';
import type { FileRef } from '../contract/file.js';
import type { Log } from '../contract/log.js';
import type { ProgressUpdate } from '../contract/progress.js';

/** The second argument of a step or a task. Later releases add to it, so type a stand-in with `Pick<StepContext, …>`. */
export interface StepContext {
  /** Aborts on cancel, deadline, timeout and shutdown. Pass it to whatever the step waits for. */
  signal: AbortSignal;
  /** Cheap enough for a tight loop: only the newest update is sent, about once a second. */
  progress(update: ProgressUpdate): void;
  /**
   * Saves where the step has got to, for its next attempt. The value is copied now, and delivered within about a
   * second, so after a crash the work since an earlier checkpoint may be done again.
   */
  checkpoint(value: unknown): void;
  /** The last checkpoint that an earlier attempt delivered. */
  resumeFrom<Value = unknown>(): Value | undefined;
  /** From 1. It counts every try, so after a crash it can pass `retry.attempts`. */
  attempt: number;
  runId: string;
  /** The same on every attempt of this call, and different for every other call. Hand it to whatever must act once. */
  idempotencyKey: string;
  log: Log;
  files: StepFiles;
}

export interface StepFiles {
  /** The file's bytes from `start` on. The stream ends with an error if the step is aborted. */
  read(file: Pick<FileRef, 'id'>, options?: { start?: number }): Readable;
  /** Stores a new file, all or nothing. It can be downloaded through the run for as long as the run is retained. */
  write(source: FileSource, options: { name: string; type?: string }): Promise<FileRef>;
}
