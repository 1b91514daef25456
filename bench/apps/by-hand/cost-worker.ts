// The yardstick for cost: Temporal's SDK alone, with its own heartbeat throttle and its own rate limit.
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Context } from '@temporalio/activity';
import { NativeConnection, Worker } from '@temporalio/worker';

const activities = {
  async report(): Promise<never> {
    const context = Context.current();
    console.log(`began ${context.info.workflowExecution?.workflowId}.`);
    for (let done = 0; ; done++) {
      context.heartbeat(done);
      await context.sleep(200);
    }
  },
  async look(looks: number): Promise<number> {
    await sleep(300);
    if (Context.current().info.attempt < looks) throw new Error('Nothing yet.');
    return looks;
  },
  paced: async (): Promise<number> => Date.now(),
};
export type Activities = typeof activities;

const worker = await Worker.create({
  connection: await NativeConnection.connect({ address: process.env.TEMPORAL_ADDRESS }),
  namespace: process.env.TEMPORAL_NAMESPACE,
  taskQueue: 'by-hand',
  workflowsPath: join(import.meta.dirname, 'cost-workflows.ts'),
  activities,
  maxTaskQueueActivitiesPerSecond: 10,
});
const running = worker.run();
console.log('The worker is ready.');
await running;
