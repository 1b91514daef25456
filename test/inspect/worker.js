// A worker whose payloads are scrambled by a codec.
import { createWorker } from 'outlast/worker';
import { codec } from './codec.js';

const worker = await createWorker({ app: 'test/inspect/app', payloadCodecs: [codec] });
const running = worker.run();
console.log('worker ready');
await running;
