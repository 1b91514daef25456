import type { CancelOptions, SignalOptions } from '../contract/client.js';
import { hasCode, OutlastError } from '../contract/errors/outlast-error.js';
import { MAX_STATE_BYTES } from '../contract/limits.js';
import type { Run } from '../contract/run.js';
import { FORMAT, SIGNAL, type SignalEnvelope } from '../contract/temporal/formats.js';
import { budgeted } from '../contract/temporal/payload-converter.js';
import { compact } from '../common/compact.js';
import { digestOfJson } from '../contract/values/digest.js';
import { Snapshot } from '../contract/values/pack.js';
import { choicesFor, clip, show } from '../common/text.js';
import { callTemporal } from './call.js';
import type { Engine } from './engine.js';
import { checkAddressee, requireNotAsked, sendAnswer } from './questions/answer.js';
import { attachFiles, parsedForm, receive } from './start/check-value.js';
import { checkIdempotencyKey } from './start/idempotency.js';
import type { Keyed } from './start/key-spellings.js';
import { signalKey } from './start/signal-key.js';
import { describeRun } from './status/execution.js';
import { fullRun, readRun } from './status/read.js';

export async function cancelRun(engine: Engine, id: string, { reason, signal }: CancelOptions = {}): Promise<Run> {
  const execution = await describeRun(engine, id, signal);
  if (execution.phase !== 'open' || execution.cancelRequested) return fullRun(engine, execution, signal);
  try {
    // Both a signal and a cancel are sent: a workflow cannot read a native cancel's reason, and a status cannot see a
    // signal.
    if (reason) await sendSignal(engine, id, SIGNAL.cancel, [{ reason: clip(String(reason), 500) }], signal);
    await callTemporal(engine, { signal, runId: id }, () => engine.temporal.workflow.getHandle(id).cancel());
  } catch (error) {
    if (!hasCode(error, 'run_finished', 'run_not_found')) throw error;
  }
  return readRun(engine, id, signal);
}

/** The payload is checked here if the run's contract is known, and otherwise by the run when it reads the signal. */
export async function signalRun(
  engine: Engine,
  id: string,
  name: string,
  value: unknown,
  options: SignalOptions & Keyed & { caller?: string; to?: string } = {},
): Promise<Run> {
  const { idempotencyKey, signal, caller, to } = options;
  checkAddressee(to);
  checkIdempotencyKey(idempotencyKey);
  const given = Snapshot.of(value);
  const execution = await describeRun(engine, id, signal);
  const { type, phase, facts, begun } = execution;
  const schemas = new Map(Object.entries(engine.contracts.get(type)?.signals ?? {}));
  const names = new Set([...schemas.keys(), ...(facts.signals ?? [])]);
  const namesAreKnown = engine.contracts.has(type) || facts.signals || begun;
  if (namesAreKnown && !names.has(name)) {
    throw new OutlastError('unknown_signal', `The operation ${show(type)} has no signal named ${show(name)}.`, {
      fix: names.size > 0 ? choicesFor(name, names) : 'It takes none: declare one under "signals".',
    });
  }
  if (to === undefined && phase !== 'open') throw runFinished(id);
  if (to === undefined) requireNotAsked(execution, name);

  const what = signalLabel(name);
  const payload = await receive(engine.storage, given, what, caller);
  const envelope: SignalEnvelope & { key: string } = compact({
    v: FORMAT,
    checked: schemas.has(name) || undefined,
    parsed: await parsedForm(schemas.get(name), payload.json, what),
    ...(await signalKey(engine, execution, name, options)),
    to,
  });
  const send = async (): Promise<void> => {
    await attachFiles(engine.storage, payload, id);
    await sendSignal(engine, id, name, [payload.json, envelope], signal);
  };
  if (to === undefined) await send();
  else {
    const answer = { name, to, key: envelope.key, isValid: envelope.checked, digest: digestOfJson(payload.json) };
    await sendAnswer(engine, execution, answer, send, { mayRepeat: idempotencyKey !== undefined, signal });
  }
  return readRun(engine, id, signal);
}

export function signalLabel(name: string): string {
  return `The payload of the signal ${show(name)}`;
}

/** Signals a run that is known to exist. Temporal allows a run 10,000 signals, so each is kept small in the history. */
export async function sendSignal(
  engine: Engine,
  id: string,
  name: string,
  values: unknown[],
  signal?: AbortSignal,
): Promise<void> {
  const args = values.map((value) => budgeted(value, MAX_STATE_BYTES, signalLabel(name)));
  try {
    await callTemporal(engine, { signal, runId: id }, () =>
      engine.temporal.workflow.getHandle(id).signal(name, ...args),
    );
  } catch (error) {
    throw hasCode(error, 'run_not_found') ? runFinished(id) : error;
  }
}

export function runFinished(id: string): OutlastError {
  return new OutlastError('run_finished', `The run ${show(id)} has finished.`, {
    fix: 'Read its status to see how it ended.',
    runId: id,
  });
}
