// A worker as a process that a test can kill. Its one argument is `createWorker`'s options, as JSON.
import { createWorker } from 'outlast/worker';

const worker = await createWorker(JSON.parse(process.argv[2]));
process.on('SIGTERM', () => worker.stop());
const running = worker.run();
console.log('worker ready');
await running;
process.exit();
