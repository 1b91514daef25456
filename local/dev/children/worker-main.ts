import { closeEngine, openEngine } from '../../../client/engine.js';
import { delay } from '../../../common/abort.js';
import { setV8Flags } from '../../../worker/process/v8-flags.js';
import { openCrashRecovery } from '../../../worker/steps/crash-recovery.js';
import { createWorker } from '../../../worker/worker.js';
import { DRAIN_MS, earlyAbort, LAST_DRAIN_MS } from './drain.js';
import type { ParentMessage } from './messages.js';
import { ordered, report, runChild } from './parent.js';

setV8Flags();
const quitting = ordered('quit');

await runChild(async (app, stopRequested) => {
  const steps = earlyAbort();
  const workerOptions = { interceptors: { activity: [steps.interceptor] } };
  const worker = await createWorker({
    app,
    drain: DRAIN_MS,
    pruneSchedules: true,
    incrementalBuilds: true,
    workerOptions,
  });
  const running = worker.run();
  process.on('message', (order: ParentMessage) => order === 'take-over' && void takeOver().catch(() => {}));
  await report({ type: 'ready' });
  await Promise.race([running, stopRequested]);
  void quitting.then(() => delay(LAST_DRAIN_MS)).then(steps.abort);
  await worker.stop();
});

/** A worker recovers the steps of dead workers only as it starts, and its predecessor may exit later than that. */
async function takeOver(): Promise<void> {
  const engine = openEngine();
  try {
    await (await openCrashRecovery(engine)).releaseDead();
  } finally {
    await closeEngine(engine);
  }
}
