import { randomBytes } from 'node:crypto';
import { WorkflowExecutionAlreadyStartedError } from '@temporalio/client';
import type { StartOptions } from '../../contract/client.js';
import { compact } from '../../contract/compact.js';
import { hasCode, OutlastError } from '../../contract/errors.js';
import { CHOSEN_RUN_ID } from '../../contract/ids.js';
import { MAX_INLINE_BYTES } from '../../contract/limits.js';
import type { AnyContract } from '../../contract/options/contract.js';
import type { Run } from '../../contract/run.js';
import { type Envelope, FORMAT, MEMO, type RunFacts } from '../../contract/temporal/formats.js';
import { budgeted } from '../../contract/temporal/payload-converter.js';
import { show } from '../../contract/text.js';
import { digestOf } from '../../storage/hash.js';
import { callTemporal } from '../call.js';
import type { Engine } from '../engine.js';
import { describeRun, describeWorkflow, type Execution, findWorkflow } from '../status/execution.js';
import { inputOf } from '../status/history.js';
import { fullRun } from '../status/read.js';
import { attachFiles, receive } from './check-value.js';
import { fingerprintOf, inputLabel, termsOf } from './terms.js';

export interface StartRequest extends StartOptions {
  /** Scopes the idempotency key, and says whose files the input may name. */
  caller?: string;
  /** The API that the start came through, for the run's callback URLs. */
  publicUrl?: string;
  retryOf?: string;
}

export interface Started {
  run: Run;
  /** `false` if the run was there before this start. */
  created: boolean;
}

/** Given only a name, the start is not checked here: the run asks a worker for its terms. */
export async function startRun(
  engine: Engine,
  operation: AnyContract | string,
  value: unknown,
  request: StartRequest = {},
): Promise<Started> {
  const { caller, retryOf, publicUrl, signal } = request;
  const name = typeof operation === 'string' ? operation : operation.name;
  const repeatableId = chosenId(engine, name, request);
  const id = repeatableId ?? `${name}-${randomBytes(12).toString('hex')}`;
  const input = await receive(engine.storage, value, inputLabel(name), retryOf ? undefined : caller);
  const payload = budgeted(input.json, MAX_INLINE_BYTES, inputLabel(name));
  const fingerprint = repeatableId && fingerprintOf(input);

  async function repeated(existing: Execution): Promise<Started> {
    await requireSameStart(engine, existing, name, fingerprint);
    return { run: await fullRun(engine, existing, signal), created: false };
  }

  let envelope: Envelope;
  try {
    const terms = typeof operation === 'string' ? undefined : await termsOf(operation, input.json);
    envelope = compact({ v: FORMAT, terms, publicUrl });
  } catch (error) {
    // A repeat of a start that an earlier, looser contract accepted still gives its run.
    const existing = repeatableId && hasCode(error, 'invalid_input') && (await findWorkflow(engine, id, signal));
    if (existing && existing.facts.fingerprint === fingerprint) return repeated(existing);
    throw error;
  }

  await attachFiles(engine.storage, input, id);
  const facts: RunFacts = compact({ v: FORMAT, fingerprint, caller, retryOf, signals: envelope.terms?.signals });
  const createdAt = new Date().toISOString();
  try {
    await callTemporal(engine, { signal }, () =>
      engine.temporal.workflow.start(name, {
        workflowId: id,
        taskQueue: engine.taskQueue,
        args: [payload, budgeted(envelope, MAX_INLINE_BYTES, inputLabel(name))],
        memo: { [MEMO.facts]: facts },
        workflowIdReusePolicy: 'REJECT_DUPLICATE',
        workflowIdConflictPolicy: 'FAIL',
      }),
    );
  } catch (error) {
    if (!(error instanceof WorkflowExecutionAlreadyStartedError)) throw error;
    return repeated(await describeWorkflow(engine, id, signal));
  }
  return { run: compact({ id, operation: name, status: 'queued', createdAt, retryOf, caller }), created: true };
}

/** Starts a failed or canceled run's input again, under today's contract. */
export async function retryRun(engine: Engine, id: string, request: StartRequest = {}): Promise<Started> {
  const { phase, type, facts } = await describeRun(engine, id, request.signal);
  if (phase === 'open' || phase === 'completed') {
    const [code, state] = phase === 'open' ? ['already_running', 'has not finished'] : ['run_finished', 'succeeded'];
    throw new OutlastError(code, `The run ${show(id)} ${state}. Only a failed or canceled run can be retried.`, {
      fix: phase === 'open' ? 'Wait for it, or cancel it first.' : 'Start the operation again instead.',
      runId: id,
    });
  }
  const input = await inputOf(engine, id, request.signal);
  const caller = request.caller ?? facts.caller;
  return startRun(engine, engine.contracts.get(type) ?? type, input, { ...request, caller, retryOf: id });
}

export function checkIdempotencyKey(key: string | undefined): void {
  if (key === undefined || (typeof key === 'string' && key.length >= 1 && key.length <= 1000)) return;
  throw new OutlastError('invalid_request', `The idempotency key ${show(key)} is not valid.`, {
    fix: 'Give text of 1 to 1,000 characters, such as a UUID.',
  });
}

function chosenId(engine: Engine, name: string, { id, idempotencyKey, caller }: StartRequest): string | undefined {
  checkIdempotencyKey(idempotencyKey);
  if (id === undefined) {
    return idempotencyKey && `${name}-${digestOf(engine.taskQueue, name, caller, idempotencyKey).slice(0, 24)}`;
  }
  if (typeof id === 'string' && CHOSEN_RUN_ID.test(id)) return id;
  throw new OutlastError('invalid_request', `${show(id)} cannot be a run's id.`, {
    fix: 'Use up to 200 letters, digits and . _ : -, starting with a letter or digit. An idempotencyKey takes any text.',
  });
}

async function requireSameStart(
  engine: Engine,
  existing: Execution,
  name: string,
  fingerprint?: string,
): Promise<void> {
  const sameOperation = existing.type === name && existing.taskQueue === engine.taskQueue;
  if (sameOperation) {
    // A start through Temporal directly leaves no fingerprint.
    const theirs =
      existing.facts.fingerprint ??
      fingerprintOf(await receive(engine.storage, await inputOf(engine, existing.id), inputLabel(name)));
    if (theirs === fingerprint) return;
  }
  const other = sameOperation ? 'other input' : 'another operation';
  throw new OutlastError('idempotency_conflict', `This id or idempotency key already started a run with ${other}.`, {
    fix: 'Send the same input again, or use a new key for a new run.',
    runId: sameOperation ? existing.id : undefined,
  });
}
