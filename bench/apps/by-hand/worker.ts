// The yardstick: Temporal's SDK alone, with its defaults.
import { join } from 'node:path';
import { NativeConnection, Worker } from '@temporalio/worker';

const worker = await Worker.create({
  connection: await NativeConnection.connect({ address: process.env.TEMPORAL_ADDRESS }),
  taskQueue: 'by-hand',
  workflowsPath: join(import.meta.dirname, 'workflows.ts'),
  activities: { increment: async (value: number) => value + 1 },
});
const running = worker.run();
console.log('The worker is ready.');
await running;
