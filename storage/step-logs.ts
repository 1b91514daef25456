/**
 * The lines that a run's steps have logged. Each attempt has one file, which only it writes, and replaces as it logs more.
 * Stored logs hold these types, so a field may be added, but never renamed, removed or given another meaning.
 */
import { OutlastError } from '../contract/errors/outlast-error.js';
import type { LogLine } from '../contract/inspection.js';
import { payloadConverter } from '../contract/temporal/payload-converter.js';
import { digestOf } from './hash.js';
import type { ValueStore } from './saved.js';
import { readBytes } from './storage.js';
import type { Entry } from './store.js';
import { bytesOfPayload, noteOwner, payloadOfBytes } from './values.js';

export const LOG_FORMAT = 1;

export const LOG_LIMITS = {
  /** A step's first attempt has a file of its own, and later attempts take turns with the others. This is a format. */
  attempts: 8,
  /** The files of one generation of a run. */
  files: 1000,
  /** An attempt that logs a warning or an error, as a failed one does, is kept up to this many. */
  filesWithWarnings: 2000,
};

export interface LoggedGeneration {
  runId: string;
  executionId: string;
}

export interface LoggedStep extends LoggedGeneration {
  activityId: string;
  name: string;
}

export interface AttemptLog {
  v: typeof LOG_FORMAT;
  temporalAttempt: number;
  lines: LogLine[];
  /** How many lines were left out between the first and the last. */
  dropped: number;
  /** The attempt was over when this was written. */
  ended?: true;
}

function folderOf({ storage }: ValueStore, { runId }: LoggedGeneration): string {
  return `${storage.root}runs/${digestOf(runId)}/logs/`;
}

function prefixOf(values: ValueStore, generation: LoggedGeneration): string {
  return `${folderOf(values, generation)}${digestOf(generation.executionId)}.`;
}

export function logKey(values: ValueStore, step: LoggedStep, temporalAttempt: number): string {
  const slot = temporalAttempt <= 1 ? 0 : 1 + ((temporalAttempt - 2) % (LOG_LIMITS.attempts - 1));
  return `${prefixOf(values, step)}${digestOf(step.name, step.activityId)}.${slot}`;
}

export async function writeAttemptLog(values: ValueStore, step: LoggedStep, log: AttemptLog): Promise<void> {
  const [encoded = {}] = await values.codec.encode([payloadConverter.toPayload(log)]);
  await noteOwner(values.storage, step.runId);
  await values.storage.store.put(logKey(values, step, log.temporalAttempt), bytesOfPayload(encoded));
}

/** Oldest first. */
export async function readAttemptLogs(values: ValueStore, step: LoggedStep): Promise<AttemptLog[]> {
  const keys = Array.from({ length: LOG_LIMITS.attempts }, (_, index) => logKey(values, step, index + 1));
  const stored = await Promise.all(keys.map((key) => readBytes(values.storage, key)));
  const payloads = await values.codec.decode(stored.filter((bytes) => bytes !== undefined).map(payloadOfBytes));
  const logs = payloads.map((payload) => payloadConverter.fromPayload<AttemptLog>(payload));
  if (logs.some(({ v }) => v !== LOG_FORMAT)) {
    throw new OutlastError('internal_error', 'A later release wrote them.', { fix: 'Upgrade Outlast here.' });
  }
  return logs.sort((one, other) => one.temporalAttempt - other.temporalAttempt);
}

/**
 * Returns the keys of a generation's files. It also deletes the oldest files of earlier generations, so that the logs of a
 * run that continues for ever stay bounded.
 */
export async function takeStock(values: ValueStore, generation: LoggedGeneration): Promise<string[]> {
  const { store } = values.storage;
  const prefix = prefixOf(values, generation);
  const own: string[] = [];
  const earlier: Entry[] = [];
  for await (const entry of store.list(folderOf(values, generation))) {
    if (!entry.key.startsWith(prefix)) earlier.push(entry);
    else if (/\.\d+$/.test(entry.key)) own.push(entry.key);
  }
  earlier.sort((one, other) => other.modifiedMs - one.modifiedMs);
  for (const { key } of earlier.slice(LOG_LIMITS.filesWithWarnings)) await store.delete(key);
  return own;
}

/** Records that an attempt's lines were not kept, because the generation has too many files. */
export function markLogFull(values: ValueStore, generation: LoggedGeneration): Promise<void> {
  return values.storage.store.put(`${prefixOf(values, generation)}full`, new Uint8Array());
}

export function isLogFull(values: ValueStore, generation: LoggedGeneration): Promise<boolean> {
  return values.storage.store.has(`${prefixOf(values, generation)}full`);
}
