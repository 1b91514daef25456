import { OutlastError } from '../../contract/errors/outlast-error.js';
import { CHOSEN_RUN_ID } from '../../contract/ids.js';
import type { Run } from '../../contract/run.js';
import { HELPER } from '../../contract/temporal/flow.js';
import { show } from '../../common/text.js';
import { digestOf, sha256 } from '../../storage/hash.js';
import { unlessNotFound } from '../call.js';
import type { Engine } from '../engine.js';
import { type Execution, findWorkflow } from '../status/execution.js';
import { inputOf } from '../status/history.js';
import { fullRun, readRun } from '../status/read.js';
import { type Incoming, receive } from './check-value.js';
import { type Keyed, spellingsOf } from './key-spellings.js';
import { inputLabel } from './terms.js';

type Repeatable = Keyed & { id?: string; caller?: string; signal?: AbortSignal };

export function checkIdempotencyKey(key: string | undefined): void {
  if (key === undefined || (typeof key === 'string' && key.length >= 1 && key.length <= 1000)) return;
  throw new OutlastError('invalid_request', `The idempotency key ${show(key)} is not valid.`, {
    fix: 'Give text of 1 to 1,000 characters, such as a UUID.',
  });
}

/** Returns the run id that every repeat of this start shares, if the start can be repeated. */
export async function chosenId(engine: Engine, name: string, request: Repeatable): Promise<string | undefined> {
  const { id, idempotencyKey } = request;
  checkIdempotencyKey(idempotencyKey);
  if (id === undefined) return idempotencyKey && idOfKey(engine, name, idempotencyKey, request);
  if (typeof id === 'string' && CHOSEN_RUN_ID.test(id)) return id;
  throw new OutlastError('invalid_request', `${show(id)} cannot be a run's id.`, {
    fix: 'Use up to 200 letters, digits and . _ : -, starting with a letter or digit. An idempotencyKey takes any text.',
  });
}

async function idOfKey(engine: Engine, name: string, key: string, request: Repeatable): Promise<string> {
  const idOf = (text: string): string =>
    `${name}-${digestOf(engine.taskQueue, name, request.caller, text).slice(0, 24)}`;
  for (const spelling of spellingsOf(request)) {
    const existing = await findWorkflow(engine, idOf(spelling), request.signal);
    if (existing && (spelling === key || !existing.facts.exactKey)) return existing.id;
  }
  return idOf(key);
}

/** The fingerprint is the same for inputs that differ only in key order, or in which upload holds the same bytes. */
export function fingerprintOf({ json, files }: Incoming): string {
  const canonical = JSON.stringify(json, (_key, value: unknown) => {
    if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
    const file = files.get((value as { id: string }).id);
    const properties = file ? { ...value, id: file.sha256, name: '', type: '' } : value;
    return Object.fromEntries(Object.entries(properties).sort(([a], [b]) => (a < b ? -1 : 1)));
  });
  return sha256(canonical ?? '').slice(0, 32);
}

/** Returns the run for a repeated start. `existing` has the start's id, and is either that run or an alias of it. */
export async function repeatedRun(
  engine: Engine,
  existing: Execution,
  { name, fingerprint, signal }: { name: string; fingerprint?: string; signal?: AbortSignal },
): Promise<Run> {
  const { id, type, taskQueue, facts } = existing;
  const sameOperation = (type === name || type === HELPER.alias) && taskQueue === engine.taskQueue;
  if (sameOperation) {
    const theirs = facts.fingerprint ?? (await unlessNotFound(fingerprintOfFirstInput(engine, existing, signal)));
    if (theirs === fingerprint)
      return facts.holder ? readRun(engine, facts.holder, signal) : fullRun(engine, existing, signal);
  }
  const other = sameOperation ? 'other input' : 'another operation';
  throw new OutlastError('idempotency_conflict', `This id or idempotency key already started a run with ${other}.`, {
    fix: 'Send the same input again, or use a new key for a new run.',
    runId: sameOperation ? (facts.holder ?? id) : undefined,
  });
}

/** A start through Temporal directly leaves no fingerprint. If the run has continued, its first input may be gone too. */
async function fingerprintOfFirstInput(engine: Engine, run: Execution, signal?: AbortSignal): Promise<string> {
  const input = await inputOf(engine, run.id, signal, run.facts.continued?.firstExecutionId);
  return fingerprintOf(await receive(engine.storage, input, inputLabel(run.type)));
}
