import type { WorkflowInfo } from '@temporalio/workflow';
import type { Engine } from '../../client/engine.js';
import { unhandledEvents } from '../../client/status/history.js';
import { findStuck, markStuck, stuckProblem } from '../../client/status/stuck.js';
import { payloadConverter } from '../../contract/temporal/payload-converter.js';
import { type Stuck, STUCK_SIGNAL } from '../../contract/temporal/task-failures.js';
import { bundleHash, sandboxHash } from '../temporal-internals/bundle-hash.js';
import { Host, type HostOptions } from '../temporal-internals/sandbox-host.js';
import type { Activation, Placement, RunInfo } from '../temporal-internals/hosted-run.js';
import type { Limits } from './limits.js';
import { startProcess } from './watched-process.js';
import { type Ending, startThread } from '../temporal-internals/watched-thread.js';

const MAX_PROCESSES = 4;
const MAX_SUSPECTS = 10_000;
/** A run is not held up for longer by the search for its mark. Without the mark, it is only tried once more. */
const FIND_MARK_MS = 500;

/**
 * Runs share a thread. One that holds it for too long becomes a suspect, and is replayed in a process of its own, where
 * it may take much longer. If it passes the limit there too, it is marked as stuck in its history.
 */
export class LivePlacement implements Placement {
  private readonly threads = new Map<number | 'suspect operations', Host>();
  /** Keyed by execution id, as `suspects` is. */
  private readonly processes = new Map<string, Host>();
  private readonly busy = new Set<Host>();
  /** The value says which code the run is known to be stuck on. The mark reaches the history only when its workflow task ends. */
  private readonly suspects = new Map<string, Stuck | undefined>();
  /** If one run blocks the thread, other runs of its operation often do too, so they get a second thread. */
  private readonly suspectOperations = new Set<string>();
  private loads = 0;
  private hash?: string;

  constructor(
    private readonly engine: Engine,
    private readonly limits: Limits,
    private readonly options: HostOptions,
  ) {}

  start(): Promise<unknown> {
    return Promise.all(Array.from({ length: this.options.threadPoolSize }, (_, index) => this.thread(index).ready));
  }

  async knownStuck(info: RunInfo, { isReplaying, jobs }: Activation, isFirst: boolean): Promise<string | undefined> {
    const known = this.suspects.get(info.runId);
    if (known && known.bundle === this.bundleOf(info)) return known.reason;
    if (isReplaying) {
      // A replay reaches the mark last, and a deploy may have put the loop before it.
      if (!isFirst) return undefined;
      const run = { id: info.workflowId, executionId: info.runId, lastEventId: Infinity };
      const events = unhandledEvents(this.engine, run, AbortSignal.timeout(FIND_MARK_MS));
      return (await findStuck(this.engine, run.id, events, this.bundleOf(info)).catch(() => undefined))?.reason;
    }
    return (jobs ?? [])
      .flatMap(({ signalWorkflow: signal }) => (signal?.signalName === STUCK_SIGNAL ? (signal.input ?? []) : []))
      .map((payload) => payloadConverter.fromPayload<Stuck | undefined>(payload))
      .find((stuck) => stuck?.bundle === this.bundleOf(info))?.reason;
  }

  hostFor({ runId, workflowType }: WorkflowInfo): Host | undefined {
    if (this.suspects.has(runId)) return this.process(runId);
    if (this.suspectOperations.has(workflowType)) return this.thread('suspect operations');
    return this.thread(this.loads++ % this.options.threadPoolSize);
  }

  async interrupted(info: RunInfo, { jobs }: Activation, { reason, executionId }: Ending): Promise<boolean> {
    const { workflowId: id, runId, workflowType } = info;
    const { logger } = this.options;
    const fields = { sdkComponent: 'workflow', workflowId: id, workflowType };
    if (!this.processes.has(runId)) {
      if (executionId !== runId) return false;
      logger.warn(`The run's code held up other runs, so it moves to a process of its own. ${reason}`, fields);
      this.suspectOperations.add(workflowType);
      this.suspects.set(runId, undefined);
      if (this.suspects.size > MAX_SUSPECTS) this.suspects.delete(this.suspects.keys().next().value as string);
      return false;
    }
    // A query's handler that loops does not keep the run from advancing.
    if (jobs?.some((job) => job.queryWorkflow)) return true;
    const { message, fix, code } = stuckProblem(id, reason);
    logger.error(message, { ...fields, code, fix });
    const stuck = { bundle: this.bundleOf(info), reason };
    await markStuck(this.engine, id, runId, stuck).then(
      () => this.suspects.set(runId, stuck),
      // The next attempt then ends here again.
      () => {},
    );
    return true;
  }

  setBusy(host: Host, busy: boolean): void {
    this.busy[busy ? 'add' : 'delete'](host);
  }

  release({ runId }: WorkflowInfo, host: Host): void {
    if (this.processes.get(runId) !== host) return;
    this.processes.delete(runId);
    host.close();
  }

  close(): void {
    for (const host of [...this.threads.values(), ...this.processes.values()]) host.close();
  }

  private bundleOf({ storedCode }: RunInfo): string {
    return sandboxHash((this.hash ??= bundleHash(this.options.workflowBundle)), storedCode);
  }

  private thread(key: number | 'suspect operations'): Host {
    let host = this.threads.get(key);
    if (!host || host.isClosed) {
      host = new Host((listeners) => startThread(this.limits.shared, listeners), this.options);
      this.threads.set(key, host);
    }
    return host;
  }

  /** When there are too many, a run that is only waiting gives up its process, and is replayed when it wakes. */
  private process(executionId: string): Host | undefined {
    if (this.processes.size >= MAX_PROCESSES) {
      const idle = [...this.processes].find(([, host]) => !this.busy.has(host));
      if (!idle) return undefined;
      this.processes.delete(idle[0]);
      idle[1].close();
    }
    // That callback responds through shared memory, which does not reach another process.
    const start = this.options.patchActivationCallback ? startThread : startProcess;
    const host = new Host((listeners) => start(this.limits.alone, listeners), this.options);
    this.processes.set(executionId, host);
    return host;
  }
}
