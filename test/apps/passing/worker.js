// A worker with Temporal's own extensions: a codec, interceptors on both sides of the sandbox, and a plain option.
import { fileURLToPath } from 'node:url';
import { createWorker } from 'outlast/worker';
import { reversingCodec } from './codec.js';

const logging = ({ info }) => ({
  inbound: {
    execute(input, next) {
      console.log(`intercepted the step ${info.activityType}`);
      return next(input);
    },
  },
});

const worker = await createWorker({
  app: 'test/apps/passing',
  metricsPort: Number(process.argv[2]),
  payloadCodecs: [reversingCodec],
  workerOptions: {
    identity: 'my-worker',
    interceptors: {
      activity: [logging],
      workflowModules: [fileURLToPath(new URL('interceptors.js', import.meta.url))],
    },
  },
});
console.log('worker ready');
await worker.run();
