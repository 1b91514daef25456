import { randomBytes } from 'node:crypto';
import { WorkflowExecutionAlreadyStartedError } from '@temporalio/client';
import type { Priority } from '@temporalio/common';
import { nameOf, type StartOptions } from '../../contract/client.js';
import { hasCode, OutlastError } from '../../contract/errors/outlast-error.js';
import { MAX_INLINE_BYTES } from '../../contract/limits.js';
import type { AnyContract } from '../../contract/options/contract.js';
import { orderOf } from '../../contract/order.js';
import type { Run } from '../../contract/run.js';
import { checkedTags, mergeTags } from '../../contract/tags.js';
import { firstReleaseGuard } from '../../contract/temporal/first-release-guard.js';
import { type Gate, HELPER, isLaneGate } from '../../contract/temporal/flow.js';
import {
  type Envelope,
  factsOf,
  FORMAT,
  type KeyMark,
  MEMO,
  type RunFacts,
  type Terms,
} from '../../contract/temporal/formats.js';
import { budgeted } from '../../contract/temporal/payload-converter.js';
import { type Restart, seedGuard } from '../../contract/temporal/seed.js';
import { tagging, tagsOf } from '../../contract/temporal/tagging.js';
import { compact } from '../../common/compact.js';
import { Snapshot } from '../../contract/values/pack.js';
import { show } from '../../common/text.js';
import { callTemporal } from '../call.js';
import { type Engine, startOptions } from '../engine.js';
import { askFirstGate, queueUp } from '../flow/admission.js';
import { fittingVerb } from '../resume/fitting-verb.js';
import { startIndexed } from '../search/index-attribute.js';
import { describeRun, describeWorkflow, type Execution, findWorkflow } from '../status/execution.js';
import { inputOf } from '../status/history.js';
import { readRun } from '../status/read.js';
import { orderFieldsOf, toRun } from '../status/to-run.js';
import { attachFiles, receive } from './check-value.js';
import { chosenId, fingerprintOf, repeatedRun } from './idempotency.js';
import type { Keyed } from './key-spellings.js';
import { inStartSpan } from './start-span.js';
import { contractTags, inputLabel, termsOf } from './terms.js';

export interface StartRequest extends StartOptions, Keyed {
  /** Scopes the idempotency key, and says whose files the input may name. */
  caller?: string;
  /** The API that the start came through, for the run's callback URLs. */
  publicUrl?: string;
  retryOf?: string;
  /** The tags of the run that this one retries. */
  inheritedTags?: string[];
}

export interface Started {
  run: Run;
  /** `false` if the run was there before this start. */
  created: boolean;
}

const REMEMBERED_STARTS = 200;

/**
 * If the operation is only a name, the start is not validated here: the run asks a worker for its terms. `resumed` is for
 * a run that resumes a failed one.
 */
export async function startRun(
  engine: Engine,
  operation: AnyContract | string,
  value: unknown,
  request: StartRequest = {},
  resumed?: Restart['envelope'],
): Promise<Started> {
  const { caller, retryOf, publicUrl, signal } = request;
  const name = nameOf(operation);
  // The value is copied before anything is awaited, because the caller may change it once this call has returned.
  const given = Snapshot.of(value);
  const order = orderOf(request);
  const ownTags = checkedTags(request.tags);
  const webhook =
    request.webhook === undefined ? undefined : compact({ url: engine.checkWebhook(request.webhook), publicUrl });
  const repeatableId = await chosenId(engine, name, request);
  const keyMark: KeyMark = request.idempotencyKey === undefined ? {} : { exactKey: true };
  const id = repeatableId ?? `${name}-${randomBytes(12).toString('hex')}`;
  const input = await receive(engine.storage, given, inputLabel(name), retryOf ? undefined : caller);
  const payload = budgeted(input.json, MAX_INLINE_BYTES, inputLabel(name));
  const fingerprint = repeatableId && fingerprintOf(input);

  const repeat = async (existing: Execution): Promise<Started> => ({
    run: await repeatedRun(engine, existing, { name, fingerprint, signal }),
    created: false,
  });

  const dueMs = order.startAtMs ?? Date.now() + (order.delayMs ?? 0);
  const startAtMs = dueMs > Date.now() ? dueMs : undefined;
  let terms: Terms | undefined;
  let gates: Gate[];
  let joined: string | undefined;
  try {
    if (typeof operation !== 'string') {
      terms = await termsOf(engine.taskQueue, operation, input.json);
      ownTags.push(...contractTags(operation, terms, input.json));
    }
    // A delayed run goes to its gates by itself, when its time has come.
    gates = (startAtMs === undefined && terms?.gates) || [];
    // Nor may a repeat of its start claim a singleton for it.
    const earlier = repeatableId && gates[0] && !isLaneGate(gates[0]) && (await findWorkflow(engine, id, signal));
    if (earlier && earlier.facts.startAtMs !== undefined) return repeat(earlier);
    joined = await askFirstGate(engine, gates[0], name, id, request);
  } catch (error) {
    // A repeated start returns its existing run, even if the contract has become stricter or the queue has filled
    // since.
    const refused = repeatableId && hasCode(error, 'invalid_input', 'queue_full', 'already_running');
    const existing = refused && (await findWorkflow(engine, id, signal));
    if (existing && existing.facts.fingerprint === fingerprint) return repeat(existing);
    throw error;
  }

  if (joined !== undefined) {
    const alias = { type: HELPER.alias, id, args: [], facts: { fingerprint, holder: joined, ...keyMark } };
    if (repeatableId && !(await create(engine, alias, signal)))
      return repeat(await describeWorkflow(engine, id, signal));
    return { run: await readRun(engine, joined, signal), created: false };
  }

  await attachFiles(engine.storage, input, id);
  const envelope: Envelope = compact({ v: FORMAT, terms, publicUrl, ...resumed });
  // A worker of the first release would ignore a start time, as it would a seed.
  const guard = startAtMs === undefined ? seedGuard(envelope) : [firstReleaseGuard()];
  const args = [payload, budgeted(envelope, MAX_INLINE_BYTES, inputLabel(name)), ...guard];
  const ordered = { startAtMs, startPriority: order.priority, ...(startAtMs && { gated: true as const }) };
  const tags = mergeTags(request.inheritedTags, ownTags);
  const facts = { fingerprint, ...tagging(tags, caller), retryOf, webhook, ...keyMark, ...factsOf(terms), ...ordered };
  const priority = compact({ priorityKey: order.priority ?? terms?.priority, fairnessKey: terms?.fairnessKey });
  const createdAt = new Date().toISOString();
  const created = await inStartSpan(engine, { name, id, retryOf, signal }, (trace) =>
    create(engine, { type: name, id, args, facts: { ...facts, trace }, priority }, signal),
  );
  // A random id can be taken only by this very start, whose first response was lost.
  if (!created && repeatableId) return repeat(await describeWorkflow(engine, id, signal));
  const [oldest = ''] = engine.justStarted.add(id);
  if (engine.justStarted.size > REMEMBERED_STARTS) engine.justStarted.delete(oldest);
  await queueUp(engine, gates, name, id);
  const run: Run = { id, operation: name, status: 'queued', createdAt, ...orderFieldsOf(facts), retryOf, caller, tags };
  return { run: compact(run), created: true };
}

interface NewWorkflow {
  type: string;
  id: string;
  args: unknown[];
  facts: Partial<RunFacts>;
  priority?: Priority;
}

/** Returns `false` if the id is taken. An id stays taken for as long as Temporal retains its workflow. */
async function create(
  engine: Engine,
  { type, id, args, facts, priority = {} }: NewWorkflow,
  signal?: AbortSignal,
): Promise<boolean> {
  try {
    await startIndexed(engine, facts, (typedSearchAttributes) =>
      callTemporal(engine, { signal }, () =>
        engine.temporal.workflow.start(type, {
          ...startOptions(engine, id),
          args,
          priority: Object.keys(priority).length > 0 ? priority : undefined,
          memo: { [MEMO.facts]: compact({ v: FORMAT, ...facts }) },
          typedSearchAttributes,
          workflowIdReusePolicy: 'REJECT_DUPLICATE',
          workflowIdConflictPolicy: 'FAIL',
        }),
      ),
    );
    return true;
  } catch (error) {
    if (error instanceof WorkflowExecutionAlreadyStartedError) return false;
    throw error;
  }
}

/** Starts a new run with the input of a failed or canceled run, under the current contract. */
export async function retryRun(engine: Engine, id: string, request: StartRequest = {}): Promise<Started> {
  const execution = await describeRun(engine, id, request.signal);
  const { phase, type } = execution;
  if (phase === 'open' || phase === 'completed') {
    throw notRetried(toRun(execution, Date.now()), 'Only a failed or canceled run can be retried.');
  }
  const input = await inputOf(engine, id, request.signal);
  return startRun(engine, engine.contracts.get(type) ?? type, input, asRetryOf(execution, request));
}

/** A retry keeps what the first start asked for, unless it asks for something else. So it is never early by accident. */
export function asRetryOf({ id, facts }: Execution, request: StartRequest): StartRequest {
  const { caller = facts.caller, priority = facts.startPriority, startAt, delay } = request;
  const keepsTime = startAt === undefined && delay === undefined && facts.startAtMs !== undefined;
  const time = keepsTime ? new Date(facts.startAtMs ?? 0) : startAt;
  return { ...request, caller, priority, startAt: time, retryOf: id, inheritedTags: tagsOf(facts) };
}

/** Refuses a retry of a run that is in the wrong state. `rule` says which states are right. */
export function notRetried(run: Run, rule: string): OutlastError {
  const code = !run.finishedAt ? 'already_running' : run.status === 'succeeded' ? 'run_finished' : 'cannot_resume';
  const message = `The run ${show(run.id)} has the status "${run.status}". ${rule}`;
  return new OutlastError(code, message, { fix: fittingVerb(run), runId: run.id });
}
