// Deploys each app folder in turn, and leaves one run of each waiting. One process does it all, to save the boots.
import { connect } from 'outlast/client';
import { createWorker } from 'outlast/worker';

const client = await connect();
for (const [index, app] of process.argv.slice(2).entries()) {
  const worker = await createWorker({ app });
  const running = worker.run();
  const { id } = await client.start(worker.app.operations[0], { pages: 1 });
  for await (const run of client.watch(id)) if (run.status === 'waiting') break;
  await worker.stop().then(() => running);
  console.log(`run ${index} is ${id}`);
}
await client.close();
