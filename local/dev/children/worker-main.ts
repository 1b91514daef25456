import { delay } from '../../../common/abort.js';
import { setV8Flags } from '../../../worker/process/v8-flags.js';
import { createWorker } from '../../../worker/worker.js';
import { DRAIN_MS, earlyAbort, LAST_DRAIN_MS } from './drain.js';
import { ordered, report } from '../../supervisor/parent.js';
import { runChild } from './run-child.js';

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
    servesEveryQueue: true,
    workerOptions,
  });
  const running = worker.run();
  await report({ type: 'ready' });
  await Promise.race([running, stopRequested]);
  void quitting.then(() => delay(LAST_DRAIN_MS)).then(steps.abort);
  await worker.stop();
});
