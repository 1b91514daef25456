import type { WorkflowInfo } from '@temporalio/workflow';
import { callTemporal } from '../../client/call.js';
import type { Engine } from '../../client/engine.js';
import { revealFailure } from '../../client/status/problem.js';
import { explainMisfit } from '../../client/status/replay-problem.js';
import { messageOf } from '../../common/text.js';
import { setRecent } from '../../common/set-recent.js';
import { hasCode } from '../../contract/errors/outlast-error.js';
import type { Log } from '../../contract/log.js';
import { buildIdOf, type CodeChoice, shortVersion } from '../../contract/temporal/code-marker.js';
import { BUILT_IN } from '../../contract/temporal/formats.js';
import type { LinkedCode } from '../../contract/temporal/stored-code.js';
import { TASK_FAILURE } from '../../contract/temporal/task-failures.js';
import { isOnlyBuild } from '../temporal-internals/task-events.js';
import type { CodeSource, Loading, RunCode } from '../temporal-internals/versioned-run.js';
import { chooseCode, type Chosen, historyOf } from './choose.js';
import { recordedCode } from './history.js';
import type { CodeStore } from './store.js';

const MAX_REMEMBERED = 1000;

interface Decision {
  /** The length of the history that it was made for. */
  historyLength: number;
  chosen: Chosen;
  /** Whether the history already says so. */
  isRecorded: boolean;
}

/** Gives each run that a worker loads the code that it continues on. */
export class LiveCodeSource implements CodeSource {
  /** By execution id. Deciding for a long history can outlast a workflow task, and the next attempt need not repeat it. */
  private readonly decisions = new Map<string, Decision>();
  /** The stored version of each loaded run that is on one, by execution id. */
  private readonly loaded = new Map<string, string>();

  constructor(
    private readonly engine: Engine,
    private readonly log: Log,
    readonly store: CodeStore,
    /** The build id that Temporal records for this worker. Unless the user chose one, it names the deployed version. */
    private readonly buildId: string,
  ) {}

  /** The stored version that this execution runs on here, or `undefined` if it is on the deployed code. */
  versionOf(executionId: string): string | undefined {
    return this.loaded.get(executionId);
  }

  async codeFor(loading: Loading): Promise<RunCode> {
    const { workflowId: id, runId, workflowType } = loading.info;
    if (workflowType.startsWith(BUILT_IN)) return {};
    try {
      const { chosen, isRecorded } = await this.decide(loading);
      const stored = chosen.stayed && (await this.load(chosen.version, id));
      if (stored) this.loaded.set(runId, stored.version);
      const isImplied = !stored && this.hasOwnBuildId;
      if (isImplied && isRecorded) return {};
      const onRecord = (): void => this.report(loading.info, chosen);
      return { stored, marker: { choice: chosen, isRecorded, isImplied, onRecord } };
    } catch (error) {
      return { failure: this.failureOf(loading.info, error) };
    }
  }

  release({ runId }: WorkflowInfo): void {
    this.loaded.delete(runId);
  }

  private get hasOwnBuildId(): boolean {
    return this.buildId === buildIdOf(this.store.deployed.version);
  }

  private async decide({ info, isNew, tryDeployed }: Loading): Promise<Omit<Decision, 'historyLength'>> {
    const { workflowId: id, runId, workflowType: operation } = info;
    const { engine, store } = this;
    const { version, operations, pinned } = store.deployed;
    const follow = { version, deployed: version };
    const isDeployed = operations.includes(operation);
    if (isNew && pinned.includes(operation)) return { chosen: { ...follow, pinned: true }, isRecorded: false };
    if (isNew && isDeployed) return { chosen: follow, isRecorded: this.hasOwnBuildId };

    const request = { namespace: engine.namespace, execution: { workflowId: id, runId } };
    const { workflowExecutionInfo: described } = await callTemporal(engine, { runId: id }, () =>
      engine.temporal.workflowService.describeWorkflowExecution(request),
    );
    if (isDeployed && isOnlyBuild(described ?? {}, buildIdOf(version))) return { chosen: follow, isRecorded: true };
    const historyLength = Number(described?.historyLength);
    const known = this.decisions.get(runId);
    if (known?.historyLength === historyLength) return known;

    const events = await historyOf(engine, id, runId);
    const chosen = await chooseCode(engine, store, { id, operation, events, tryDeployed });
    const { marker, buildId } = recordedCode(events);
    const isRecorded =
      chosen.stayed || !this.hasOwnBuildId ? buildId === this.buildId && isSame(marker, chosen) : !marker?.stayed;
    const decision = { historyLength, chosen, isRecorded };
    setRecent(this.decisions, runId, decision, MAX_REMEMBERED);
    return decision;
  }

  private async load(version: string, runId: string): Promise<LinkedCode> {
    // Temporal's own record of the run's builds also keeps the version, so a failed write need not stop the run.
    const [code] = await Promise.all([this.store.link(version), this.store.hold(version, runId).catch(() => {})]);
    return code;
  }

  private report({ workflowId: run, workflowType: operation }: WorkflowInfo, chosen: Chosen): void {
    const { version, deployed, stayed, misfit } = chosen;
    const fields = { run, operation, version: shortVersion(version), deployed: shortVersion(deployed) };
    if (stayed === 'contract') this.log.info('The run stays on its earlier code, as its contract says.', fields);
    else if (stayed) {
      const why = misfit === undefined ? '' : ` ${explainMisfit(misfit)}`;
      this.log.info(
        `The run stays on its earlier code, because the deployed code does not fit its history.${why}`,
        fields,
      );
    }
    // Without a build id of Outlast's, only this mark keeps the version for the run.
    else if (!this.hasOwnBuildId) this.store.hold(version, run).catch(() => {});
  }

  /** The message with which to fail the workflow task. The run's status is made from it. */
  private failureOf({ workflowId: run, workflowType: operation }: WorkflowInfo, error: unknown): string {
    const message = messageOf(error);
    if (hasCode(error, 'code_missing')) this.log.error(message, { run, operation, code: error.code, fix: error.fix });
    const isExplained = Object.values(TASK_FAILURE).some((start) => message.includes(start));
    if (!isExplained) {
      this.log.warn(`${TASK_FAILURE.codeUnknown} ${message}`, { run, operation });
      return `${TASK_FAILURE.codeUnknown} ${message}`;
    }
    if (!message.startsWith(TASK_FAILURE.interrupted)) revealFailure(this.engine, run).catch(() => {});
    return message;
  }
}

function isSame(marker: CodeChoice | undefined, { version, deployed, stayed }: CodeChoice): boolean {
  return marker?.version === version && marker.deployed === deployed && marker.stayed === stayed;
}
