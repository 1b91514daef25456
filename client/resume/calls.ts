/** Decodes the steps and timers of a failed run's history. */
import { ApplicationFailure, type Payload } from '@temporalio/common';
import { hasCode } from '../../contract/errors/outlast-error.js';
import { externalNthIn, Unreadable, unreadableResult } from '../../contract/temporal/external.js';
import { causeOf, notesIn, type StepNotes, toOutlastError } from '../../contract/temporal/failure.js';
import type { Saved, SavedRef, StepReply, StoredCall } from '../../contract/temporal/formats.js';
import { cannotResume, type PastError, stepDigest, timerNameIn } from '../../contract/temporal/seed.js';
import { savedIn } from '../../contract/temporal/step-call.js';
import { summarizeCause } from '../../contract/values/causes.js';
import { toJson } from '../../contract/values/json.js';
import { compact } from '../../common/compact.js';
import { loadValue, waitingStepName } from '../../storage/saved.js';
import { namedKey, pointerIn, undeferred } from '../../storage/values.js';
import { decode, decodePayloads } from '../call.js';
import type { Engine } from '../engine.js';
import type { Execution } from '../status/execution.js';
import { decodeExternalFailure } from '../status/external-failure.js';
import { decodeFailure } from '../status/history.js';
import type { DraftCall, Lazy } from './draft.js';
import type { RecordedCall } from './history.js';
import { valuesOf } from './values.js';

export function decodeValue<Value>(engine: Engine, run: Execution, payload?: Payload): Promise<Value | undefined> {
  return decode<Value>(engine, run.id, payload && pointerIn(payload) ? undeferred(payload) : payload);
}

export async function timerOf(engine: Engine, run: Execution, recorded: RecordedCall): Promise<DraftCall | undefined> {
  const { args, began, ended } = recorded;
  const timer = timerNameIn(await decodeValue(engine, run, args[0]));
  const digest = timer?.kind === 'timeout' ? String(timer.nth) : undefined;
  return timer && { ...timer, digest, began, ended, result: recorded.result && holding(undefined) };
}

/** Returns `undefined` for a local step that was stopped before its code was called. */
export async function stepOf(engine: Engine, run: Execution, recorded: RecordedCall): Promise<DraftCall | undefined> {
  const externalNth = externalNthIn(recorded.id);
  if (externalNth !== undefined) return externalStepOf(engine, run, recorded, externalNth);
  const { type, name, args, began, ended, result } = recorded;
  const failure = await decodeFailure(engine, run.id, recorded.failure);
  const reply = await decodeValue<StepReply>(engine, run, result?.payload ?? recorded.notes);
  const { result: value, ...notes }: StepReply & StepNotes = { ...notesIn(failure), ...reply };
  const call = type === 'step' ? await decodeValue<StoredCall | null>(engine, run, args[1]) : undefined;
  const nth = call?.v2 ? call.nth : notes.local?.nth;
  if (nth === undefined && !result && type === 'local') return undefined;
  if (nth === undefined) throw notThroughOutlast(run, name);
  const argument = call && toJson(await decodeValue(engine, run, args[0]));
  const digest = call ? stepDigest(argument, call) : notes.local?.digest;
  const batch = call?.batch && { offset: call.batch.offset, length: (argument as unknown[]).length };
  const step: DraftCall = { kind: 'step', name, digest, nth, ...batch, began, ended };
  // A value that is in storage is fetched again when it is written, so that they are not all in memory at once.
  if (result && !notes.cutShort) {
    return {
      ...step,
      result: pointerIn(result.payload ?? {}) ? fetching(engine, run, result.payload) : holding(value),
    };
  }

  const saved = notes.saved ?? (call && ((await lastSaved(engine, run, recorded)) ?? call.from)) ?? undefined;
  // The operation never sees the error of a step that pauses.
  const error = failure instanceof ApplicationFailure && !notes.pause ? errorOf(failure) : undefined;
  return { ...step, error, saved, partial: (call?.batch && (await hasItems(engine, saved))) || undefined };
}

async function externalStepOf(engine: Engine, run: Execution, recorded: RecordedCall, nth: number): Promise<DraftCall> {
  const { name, args, began, ended, result, failure } = recorded;
  const digest = stepDigest(await decodeValue(engine, run, args[0]), {});
  const step: DraftCall = { kind: 'step', name, digest, nth, began, ended };
  const error = await decodeExternalFailure(engine, run.id, name, failure);
  if (!result) return { ...step, error: error && errorOf(error) };
  const [payload] = await decodePayloads(engine, run.id, result.payload ? [result.payload] : []);
  const context = { type: 'activity', namespace: engine.namespace, activityId: recorded.id, isLocal: false } as const;
  const value = payload && engine.converter.payloadConverter.fromPayload(payload, context);
  if (value instanceof Unreadable) return { ...step, error: errorOf(unreadableResult(name, value)) };
  return { ...step, result: holding(value) };
}

function holding(value: unknown): Lazy {
  return async () => value;
}

function fetching(engine: Engine, run: Execution, reply?: Payload): Lazy {
  return async () => (await decodeValue<StepReply>(engine, run, reply))?.result;
}

export function errorOf(failure: Error): PastError {
  const error = toOutlastError(failure, 'step_failed');
  const { retry, retryAfter } = error;
  return compact({ ...error.toJSON(), retry, retryAfter, cause: summarizeCause(causeOf(error)) });
}

export function notThroughOutlast(run: Execution, name: string): Error {
  return cannotResume(run.id, `It called "${name}" through Temporal's own API, and such a call would be repeated.`);
}

/** Temporal forgets the heartbeat of a step that is canceled between two attempts, so the step keeps a copy. */
async function lastSaved(
  engine: Engine,
  run: Execution,
  { id = '', heartbeat }: RecordedCall,
): Promise<SavedRef | undefined> {
  const saved = savedIn(await decodeValue<SavedRef>(engine, run, heartbeat));
  if (saved) return saved;
  try {
    return await loadValue<SavedRef>(valuesOf(engine), namedKey(run.id, waitingStepName(run.executionId, id)));
  } catch (error) {
    if (hasCode(error, 'storage_missing')) return undefined;
    throw error;
  }
}

async function hasItems(engine: Engine, { saved, savedAt }: SavedRef = {}): Promise<boolean> {
  const { outcomes = [], earlier } = saved ?? (savedAt ? await loadValue<Saved>(valuesOf(engine), savedAt) : {});
  return outcomes.length > 0 || (earlier !== undefined && (await hasItems(engine, { savedAt: earlier })));
}
