import { randomUUID } from 'node:crypto';
import { readSettings } from '../contract/settings.js';
import { digestOf } from '../storage/hash.js';
import { openStorage } from '../storage/storage.js';
import { runningStep, type StepContext } from './context.js';
import { stepFiles } from './step-files.js';

const plainCalls = new WeakMap<StepContext, number>();

/**
 * For a step that is called as a plain function. Called by another step, it shares that one's signal, progress, log
 * and files. It has no checkpoint, since nothing would resume it there.
 */
export function plainContext(): StepContext {
  const noCheckpoint = { checkpoint: () => {}, resumeFrom: () => undefined };
  const outer = runningStep.getStore();
  if (outer) {
    const nth = (plainCalls.get(outer) ?? 0) + 1;
    plainCalls.set(outer, nth);
    return { ...outer, ...noCheckpoint, idempotencyKey: digestOf(outer.idempotencyKey, nth) };
  }
  const { signal } = new AbortController();
  const runId = `plain-${randomUUID()}`;
  const storage = openStorage(readSettings(process.env).storage, process.env.TEMPORAL_NAMESPACE || 'default');
  return {
    ...noCheckpoint,
    signal,
    progress: () => {},
    attempt: 1,
    runId,
    idempotencyKey: digestOf(runId),
    log: console,
    files: stepFiles(storage, { runId }, signal),
  };
}
