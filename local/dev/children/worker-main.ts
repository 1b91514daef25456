import { closeEngine, openEngine } from '../../../client/engine.js';
import { delay } from '../../../common/abort.js';
import { keepHeapsSmall } from '../../../worker/v8-flags.js';
import { openHandover } from '../../../worker/steps/crash-recovery.js';
import { createWorker } from '../../../worker/worker.js';
import { DRAIN_MS, earlyAbort, LAST_DRAIN_MS } from './drain.js';
import type { Order } from './messages.js';
import { ordered, report, runChild } from './parent.js';

keepHeapsSmall();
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
  process.on('message', (order: Order) => order === 'take-over' && void takeOver().catch(() => {}));
  await report({ type: 'ready' });
  await Promise.race([running, stopRequested]);
  void quitting.then(() => delay(LAST_DRAIN_MS)).then(steps.abort);
  await worker.stop();
});

/** A worker looks for the steps of dead ones only as it starts, and its predecessor may die later than that. */
async function takeOver(): Promise<void> {
  const engine = openEngine();
  try {
    await (await openHandover(engine)).releaseDead();
  } finally {
    await closeEngine(engine);
  }
}
