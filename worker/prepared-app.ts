import { setMaxListeners } from 'node:events';
import { msToNumber } from '@temporalio/common';
import { type Activity, stepActivities, unknownStep } from '../activities/attempt/activity.js';
import type { Engine } from '../client/engine.js';
import { hasCode } from '../contract/errors/outlast-error.js';
import { readSettings } from '../common/settings.js';
import { delay } from '../common/abort.js';
import { compact } from '../common/compact.js';
import { messageOf } from '../common/text.js';
import { type App, loadAppWithHooks, loadAppInHost } from './app/load.js';
import { bundleApp } from './bundle/bundle.js';
import type { Bundle } from './bundle/cache.js';
import { tryToRegisterIndex } from './indexing.js';
import { openMeter } from './metering/meter.js';
import type { Logger } from './process/logger.js';
import type { WorkerOptions } from './options.js';
import { syncSchedules } from './schedules/sync.js';
import { recordQueues } from './steps/record-queues.js';
import { builtInActivities } from './steps/built-ins.js';
import type { CrashRecovery } from './steps/crash-recovery.js';
import { runnableSteps } from './steps/runnable-steps.js';
import { stepHost } from './steps/step-host.js';
import { FIRST_IF_BRIEF_MS, sweepPeriodically } from './sweep.js';
import type { Tuning } from './temporal/temporal-worker.js';
import { contractsOfRuns } from './versions/contracts.js';
import { saveDeployedCode } from './versions/keep-stored.js';
import type { LiveCodeSource } from './versions/run-code.js';
import { CodeStore } from './versions/store.js';

/** What a worker does for one app. */
export interface PreparedApp {
  app: App;
  bundle: Bundle;
  /** Resolves once the workflow code is in storage, or the worker should wait no longer for that. */
  codeSaved: Promise<unknown>;
  /** One of the app's steps, or a built-in one. */
  activityNamed(name: string): Activity;
  /** Starts schedule updates and storage sweeps. Resolves after `stopping` aborts, and never rejects. */
  runMaintenance(stopping: AbortSignal): Promise<void>;
}

/** Loads and bundles the app. If the app has an error, the promise rejects with the name of the file. */
export async function prepareApp(
  engine: Engine,
  options: WorkerOptions & {
    logger: Logger;
    concurrency: number;
    identity: string;
    recovery: CrashRecovery;
    stopGraceMs?: number;
    stopping: AbortSignal;
    tuning: Tuning;
  },
  codeSource: () => LiveCodeSource,
): Promise<PreparedApp> {
  const { logger, concurrency, identity, workerOptions: { bundlerOptions, interceptors } = {} } = options;
  const load = options.ownsProcess ? loadAppWithHooks : loadAppInHost;
  const app = typeof options.app === 'string' ? await load(options.app) : options.app;
  const bundling = { ...bundlerOptions, workflowInterceptorModules: interceptors?.workflowModules };
  const bundle = await bundleApp(app, bundling, options.incrementalBuilds);
  const saver = saveDeployedCode(new CodeStore(engine, bundle), logger);
  for (const operation of app.operations) engine.contracts.set(operation.name, operation);

  const { recovery, stopGraceMs, logKeeper } = options;
  const meter = openMeter(engine, logger, options);
  const steps = runnableSteps(app, engine, concurrency, options.replaceStep, meter !== undefined);
  const drained = afterDrain(engine, options.stopping, options.tuning);
  const activities = new Map([
    ...stepActivities(steps, {
      ...stepHost(app, engine, logger, recovery, identity, meter),
      drained,
      stopGraceMs,
      logKeeper,
    }),
    ...builtInActivities(
      engine,
      logger,
      recovery,
      { ...readSettings(process.env), ...compact(options) },
      contractsOfRuns(engine, logger, codeSource),
      app.steps,
      meter !== undefined,
    ),
  ]);
  if (meter) for (const [name, activity] of activities) activities.set(name, meter.wrap(activity));

  async function runMaintenance(stopping: AbortSignal): Promise<void> {
    recordQueues(engine, app, logger);
    if (options.skipsHousekeeping) return saver.keepStored(stopping);
    void tryToRegisterIndex(engine, app.operations, logger);
    syncSchedules(engine, app.operations, options.pruneSchedules ?? false, logger).catch((error: unknown) => {
      if (!hasCode(error, 'client_closed'))
        logger.error(`The schedules could not be updated: ${messageOf(error)}`, { error });
    });
    const isBrief = (options.runFor ?? options.exitWhenIdle) !== undefined;
    const sweeping = sweepPeriodically(engine, logger, stopping, isBrief ? FIRST_IF_BRIEF_MS : undefined);
    await Promise.all([sweeping, saver.keepStored(stopping)]);
  }
  return {
    app,
    bundle,
    codeSaved: saver.ready,
    activityNamed: (name) => activities.get(name) ?? unknownStep,
    runMaintenance,
  };
}

function afterDrain({ closing }: Engine, stopping: AbortSignal, { shutdownGraceTime = 0 }: Tuning): AbortSignal {
  const drained = new AbortController();
  setMaxListeners(0, drained.signal);
  stopping.addEventListener('abort', () => {
    delay(msToNumber(shutdownGraceTime), closing.signal).then(
      () => drained.abort(),
      () => {},
    );
  });
  return drained.signal;
}
