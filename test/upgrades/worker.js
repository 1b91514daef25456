// The worker that fixtures are saved with. It leaves no trace of the machine in them.
import { createWorker } from 'outlast/worker';

const identity = 'fixtures';
const worker = await createWorker({
  app: 'test/upgrades/app',
  publicUrl: 'http://localhost',
  webhookSecret: `whsec_${Buffer.alloc(24).toString('base64')}`,
  clientOptions: { identity },
  workerOptions: { identity },
});
Error.stackTraceLimit = 0;
await worker.run();
