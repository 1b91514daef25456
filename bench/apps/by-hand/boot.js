// The yardstick for a worker's boot: Temporal's SDK alone, with a bundle that was built before.
import { NativeConnection, Worker } from '@temporalio/worker';

const worker = await Worker.create({
  connection: await NativeConnection.connect({ address: process.env.TEMPORAL_ADDRESS }),
  taskQueue: 'by-hand',
  workflowBundle: { codePath: String(process.argv[2]) },
  activities: { increment: async (value = 0) => value + 1 },
});
const running = worker.run();
console.log('The worker is ready.');
await running;
