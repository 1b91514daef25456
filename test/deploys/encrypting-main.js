// A worker with a payload codec, for the app in the folder that its argument names.
import { createWorker } from 'outlast/worker';
import { reversingCodec } from '../apps/passing/codec.js';

const worker = await createWorker({ app: process.argv[2], payloadCodecs: [reversingCodec] });
process.on('SIGTERM', () => worker.stop());
console.log('worker ready');
await worker.run();
process.exit();
