import { keepHeapsSmall } from '../../../worker/heaps.js';
import { createWorker } from '../../../worker/worker.js';
import { report, runChild } from './parent.js';

keepHeapsSmall();
await runChild(async (app, stopRequested) => {
  // Short, because someone has just saved a file and is waiting. The next worker resumes from the checkpoints.
  const worker = await createWorker({ app, drain: '300ms', pruneSchedules: true, incrementalBuilds: true });
  const running = worker.run();
  await report({ type: 'ready' });
  await Promise.race([running, stopRequested]);
  await worker.stop();
});
