// Stands in for Lambda, in one process. Its arguments are a run's id and the time limit of an invocation.
import { connect } from 'outlast/client';
import { handler } from '../../examples/lambda/handler.js';

const [id, limitMs] = [process.argv[2], Number(process.argv[3])];
const client = await connect();
// As with a cold start, the first invocation loads the app. There is no work yet, so it ends once it is idle.
await handler({}, { getRemainingTimeInMillis: () => 200_000 });
console.log('warm');
while (!(await client.get(id).catch(() => undefined))) await new Promise((resolve) => setTimeout(resolve, 50));

for (let invocations = 0; invocations < 20 && !(await client.get(id)).finishedAt; invocations++) {
  const startedMs = Date.now();
  await handler({}, { getRemainingTimeInMillis: () => startedMs + limitMs - Date.now() });
  console.log(`invocation took ${Date.now() - startedMs} ms`);
}
await client.close();
