// Stands in for Lambda, in one process. Its arguments are the handler's file, a run's id, and an invocation's time limit.
import { setTimeout as sleep } from 'node:timers/promises';
import { connect } from 'outlast/client';

const [file, id, limitMs] = process.argv.slice(2);
const { handler } = await import(file);
const client = await connect();
// As with a cold start, the first invocation loads the app. There is no work yet, so it ends once it is idle.
await handler({}, { getRemainingTimeInMillis: () => 200_000 });
console.log('warm');
for (let looks = 0; looks < 2000 && !(await client.get(id).catch(() => undefined)); looks++) await sleep(50);

for (let invocations = 0; invocations < 20 && !(await client.get(id)).finishedAt; invocations++) {
  const startedMs = Date.now();
  await handler({}, { getRemainingTimeInMillis: () => startedMs + Number(limitMs) - Date.now() }).catch((error) => {
    // On a busy machine, an invocation may have no time left to work. It must keep to its limit all the same.
    if (!/was still starting/.test(error.message)) throw error;
  });
  console.log(`invocation took ${Date.now() - startedMs} ms`);
}
await client.close();
