// A worker with a payload codec. Its one argument is the app's folder.
import { createWorker } from 'outlast/worker';
import { reversingCodec } from '../apps/passing/codec.js';

const worker = await createWorker({ app: process.argv[2], payloadCodecs: [reversingCodec] });
console.log('worker ready');
await worker.run();
