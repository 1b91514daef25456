import { Context } from '@temporalio/activity';
import type { WorkerOptions } from '@temporalio/worker';
import type { Activity } from '../../activities/attempt/activity.js';
import type { Engine } from '../../client/engine.js';
import { dataConverterOf, revealingFailures } from './data-converter.js';
import { connectWorker } from './native-connection.js';
import { defaultLimits, type Limits } from '../sandbox/limits.js';
import { LivePlacement } from '../sandbox/live-placement.js';
import type { Log } from '../../contract/log.js';
import { buildIdOf } from '../../contract/temporal/code-marker.js';
import { DEFAULT_QUEUE, taskQueueOf } from '../../contract/temporal/queues.js';
import type { Bundle } from '../bundle/cache.js';
import type { CrashRecovery } from '../steps/crash-recovery.js';
import { runIndexers } from '../indexing.js';
import { indexedRun } from '../temporal-internals/indexed-run.js';
import { TRACE_SINKS } from '../run-spans.js';
import { trialReplays } from '../temporal-internals/trial-replay.js';
import { versionedRun } from '../temporal-internals/versioned-run.js';
import { LiveCodeSource } from '../versions/run-code.js';
import { CodeStore } from '../versions/store.js';
import { workerClass } from '../temporal-internals/worker-class.js';
import type { WorkerGroup } from './worker-group.js';

export type Tuning = Omit<
  Partial<WorkerOptions>,
  'connection' | 'namespace' | 'taskQueue' | 'dataConverter' | 'workflowsPath' | 'workflowBundle'
>;

const IDLE_CHECK_MS = 50;

/** Temporal's worker, while its sandbox's thread is still starting. */
export interface Starting {
  bundle: Bundle;
  codeSource: LiveCodeSource;
  worker: Promise<WorkerGroup>;
  /** Frees the worker and its connection, whether or not it has run. */
  close(): Promise<void>;
}

/** Resolves once it has connected. `activityNamed` is not called until the worker runs. */
export async function startTemporalWorker(
  engine: Engine,
  log: Log,
  bundle: Bundle,
  activityNamed: (name: string) => Activity,
  tuning: Tuning,
  recovery: CrashRecovery,
  queue = DEFAULT_QUEUE,
): Promise<Starting> {
  const connection = await connectWorker(engine, log);
  const dispatch: Activity = (...args) => activityNamed(Context.current().info.activityType)(...args);
  // Only tests set this, so the type leaves it out.
  const { sandboxLimits = defaultLimits() } = tuning as { sandboxLimits?: Limits };
  const dataConverter = dataConverterOf(engine, revealingFailures(engine));
  const deploymentVersion = tuning.workerDeploymentOptions?.version;
  const buildId = deploymentVersion?.buildId ?? tuning.buildId ?? buildIdOf(bundle.version);
  const codeSource = new LiveCodeSource(engine, log, new CodeStore(engine, bundle), buildId);
  const trial = trialReplays(dataConverter);
  const indexerOf = runIndexers(engine, log);
  const worker = workerClass(
    (options) => new LivePlacement(engine, sandboxLimits, options),
    (load) => async (run) => {
      const { workflowId: id, runId: executionId } = run.info;
      const release = recovery.holdRun({ id, executionId, identity: tuning.identity ?? '' });
      const loaded = indexedRun(versionedRun(codeSource, load, trial, run), indexerOf(run.info));
      return { ...loaded, dispose: () => loaded.dispose().finally(release) };
    },
  ).create({
    // A lost worker holds the runs that it had in memory for this long, unless another takes over from it.
    stickyQueueScheduleToStartTimeout: 1000,
    // Steps pace their own heartbeats.
    maxHeartbeatThrottleInterval: 100,
    // Temporal's default fills the heap with runs that only wait. One that is dropped is replayed when it wakes.
    maxCachedWorkflows: 200,
    ...tuning,
    buildId: deploymentVersion ? tuning.buildId : buildId,
    bundlerOptions: undefined,
    sinks: { ...tuning.sinks, ...TRACE_SINKS },
    interceptors: { ...tuning.interceptors, workflowModules: undefined },
    connection: connection.first,
    namespace: engine.namespace,
    taskQueue: taskQueueOf(engine.taskQueue, queue),
    // Other queues have only steps, so their workers need no sandbox.
    workflowBundle: queue === DEFAULT_QUEUE ? { code: bundle.code } : undefined,
    dataConverter,
    // Temporal calls `default` for every activity name that it does not know.
    activities: { ...tuning.activities, default: dispatch },
  });
  const made = worker.catch(() => undefined);
  void made.then((each) => each && connection.keepCurrent(each));

  async function close(): Promise<void> {
    const unused = await made;
    if (unused?.getState() === 'INITIALIZED') {
      // Temporal frees a worker only by running it to its end.
      const running = unused.run();
      unused.shutdown();
      await running;
    }
    await connection.close();
  }
  return { bundle, codeSource, worker, close };
}

/** Calls `onChange` when the worker has had nothing to do for this long, and when it gets work again after that. */
export function watchIdle(worker: WorkerGroup, idleMs: number, onChange: (isIdle: boolean) => void): NodeJS.Timeout {
  let busyMs = Date.now();
  let wasIdle = false;
  return setInterval(() => {
    const { numInFlightActivities, numInFlightWorkflowActivations } = worker.getStatus();
    const isBusy = numInFlightActivities + numInFlightWorkflowActivations > 0;
    if (isBusy) busyMs = Date.now();
    const isIdle = !isBusy && Date.now() - busyMs >= idleMs;
    if (isIdle !== wasIdle) onChange((wasIdle = isIdle));
  }, IDLE_CHECK_MS);
}
