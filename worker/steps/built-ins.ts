import { randomBytes } from 'node:crypto';
import { Context } from '@temporalio/activity';
import { ApplicationFailure } from '@temporalio/common';
import type { Activity } from '../../activities/attempt/activity.js';
import { runIdOf } from '../../activities/attempt/host.js';
import { callTemporal } from '../../client/call.js';
import { callbackToken } from '../../client/callbacks.js';
import { signalLabel } from '../../client/control.js';
import type { Engine } from '../../client/engine.js';
import { claim } from '../../client/flow/claims.js';
import { enterLane } from '../../client/flow/lanes.js';
import { attachFiles, parse, receive } from '../../client/start/check-value.js';
import { contractTags, inputLabel, termsOf } from '../../client/start/terms.js';
import { awaitResult } from '../../client/status/end.js';
import { findWorkflow } from '../../client/status/execution.js';
import { inBatches } from '../../client/terminate/in-batches.js';
import { hasCode, OutlastError } from '../../contract/errors/outlast-error.js';
import { KIB } from '../../contract/limits.js';
import type { Log } from '../../contract/log.js';
import type { Settings } from '../../common/settings.js';
import { postponed, toFailure } from '../../contract/temporal/failure.js';
import { METERED_WAKE_MS } from '../../contract/flow/metered-wake.js';
import { BUILT_IN, type BuiltIns } from '../../contract/temporal/formats.js';
import { budgeted } from '../../contract/temporal/payload-converter.js';
import { compact } from '../../common/compact.js';
import { messageOf, show } from '../../common/text.js';
import { retagging } from '../indexing.js';
import { writeStartSpan } from '../run-spans.js';
import type { ContractOfRun } from '../versions/contracts.js';
import type { CrashRecovery } from './crash-recovery.js';
import { seedSteps } from './seeds.js';
import { stoppingCheck } from './stopping.js';
import { webhookSteps } from './webhooks.js';

/** A built-in step's result is recorded in the history, and a run may call one thousands of times. */
const INLINE_BYTES = 4 * KIB;
/** Each check of a joined run is billed, so a metered worker waits a tenth of the time so far, if that is longer. */
const JOINED_POLL_MS = 1000;

/** Outlast's own steps, by the names that a workflow calls them by. */
export function builtInActivities(
  engine: Engine,
  log: Log,
  recovery: CrashRecovery,
  {
    publicUrl,
    webhookSecret,
    webhookSecretFallback,
  }: Pick<Settings, 'publicUrl' | 'webhookSecret'> & { webhookSecretFallback?: string },
  contractOfRun: ContractOfRun,
  steps: { name: string }[],
  isMetered = false,
): Map<string, Activity> {
  const runId = (): string => runIdOf(Context.current().info);
  const contractOf = (operation: string): ReturnType<ContractOfRun> =>
    contractOfRun(Context.current().info.workflowExecution?.runId ?? '', operation);
  const isStopping = stoppingCheck(engine);

  function joinedPollMs(): number {
    const waitedMs = isMetered ? Date.now() - Context.current().info.scheduledTimestampMs : 0;
    return Math.round(Math.min(Math.max(waitedMs / 10, JOINED_POLL_MS), METERED_WAKE_MS));
  }

  async function received(value: unknown, what: string): Promise<unknown> {
    const incoming = await receive(engine.storage, value, what);
    await attachFiles(engine.storage, incoming, runId());
    return incoming.json;
  }

  const builtIns: BuiltIns = {
    async accept(operation, input, shielded, span, tagged) {
      if (shielded && (await isStopping(runId(), true))) throw postponed('The run was terminated.', JOINED_POLL_MS);
      const json = await received(input, inputLabel(operation));
      const contract = await contractOf(operation);
      const terms = await termsOf(engine.taskQueue, contract, json);
      const newTags = tagged && (await retagging(engine, tagged, contractTags(contract, terms, json)));
      if (newTags) terms.retagging = newTags;
      const trace = span && writeStartSpan(operation, runId(), span);
      if (trace) terms.trace = trace;
      // Storage may have filled in a file's details, and then the run's own argument is not the input any more.
      return terms.parsed || JSON.stringify(json) === JSON.stringify(input)
        ? terms
        : { ...terms, parsed: { value: json } };
    },
    async checkOutput(operation, result) {
      const { output } = await contractOf(operation);
      return output ? parse(output, result, 'invalid_output', `The result of ${show(operation)}`) : result;
    },
    async checkSignal(operation, name, payload) {
      const json = await received(payload, signalLabel(name));
      const schema = (await contractOf(operation)).signals?.[name];
      return schema ? parse(schema, json, 'invalid_input', signalLabel(name)) : json;
    },
    async cancelSelf() {
      const id = runId();
      await callTemporal(engine, {}, () => engine.temporal.workflow.getHandle(id).cancel());
    },
    newKey: async () => randomBytes(32).toString('base64url'),
    async callbackUrl(request) {
      const base = request.publicUrl ?? publicUrl;
      if (base) return `${base.replace(/\/+$/, '')}/callbacks/${callbackToken(runId(), request)}`;
      throw new OutlastError('invalid_option', 'run.callback needs to know where the HTTP API can be reached.', {
        fix: 'Set OUTLAST_PUBLIC_URL for the worker.',
        retry: false,
      });
    },
    enter: (gate, operation, startedMs) => enterLane(engine, gate, operation, { id: runId(), startedMs }),
    claim: (claimId) => claim(engine, claimId, runId()),
    async look(runIds, operation = '') {
      const runs = await inBatches(runIds, (id) => findWorkflow(engine, id));
      const ended = runIds.filter((_, index) => runs[index]?.phase !== 'open');
      const limit = engine.contracts.get(operation)?.concurrency?.limit;
      return compact({ ended, limit, metered: isMetered || undefined });
    },
    async resultOf(id) {
      if ((await findWorkflow(engine, id))?.phase === 'open') throw postponed('The run is unfinished.', joinedPollMs());
      return awaitResult(engine, id).catch((error: unknown) => {
        throw error instanceof OutlastError && (error.runId || error.code === 'run_not_found')
          ? toFailure(error)
          : error;
      });
    },
    ...webhookSteps(engine, webhookSecret, webhookSecretFallback),
    ...seedSteps(engine, steps),
    record: async () => {},
  };

  const wrap =
    (name: string, fn: (...args: unknown[]) => Promise<unknown>) =>
    async (...args: unknown[]): Promise<unknown> => {
      const { isLocal, taskToken } = Context.current().info;
      const release = isLocal ? undefined : recovery.hold(name, taskToken).release;
      try {
        return budgeted(await fn(...args), INLINE_BYTES);
      } catch (error) {
        if (error instanceof ApplicationFailure) throw error;
        if (error instanceof OutlastError && error.retry === false) throw toFailure(error);
        if (!hasCode(error, 'unavailable'))
          log.warn(`${messageOf(error)} It will be tried again.`, { run: runId(), step: BUILT_IN + name });
        throw error;
      } finally {
        release?.();
      }
    };
  return new Map(Object.entries(builtIns).map(([name, fn]) => [BUILT_IN + name, wrap(name, fn)]));
}
