import { waiter } from '../apps/steps/workflows/count-up.js';
import { inFlight } from '../harness/in-flight.js';
import { memoryOf } from '../harness/memory.js';
export default async function* zz(lab: any) {
  const { address, client } = await lab.temporal();
  const w = lab.start(
    process.execPath,
    [
      '--expose-gc',
      ...(process.env.F?.split(' ') ?? []),
      '--require',
      '/tmp/me/heap.cjs',
      'dist/cli/main.js',
      'worker',
      'bench/apps/steps',
    ],
    { TEMPORAL_ADDRESS: address, OUTLAST_STORAGE: lab.folder + '/storage' },
  );
  await w.printed(/ready/);
  console.log('boot', memoryOf(w.pid).nowMb);
  for (const n of [200, 600, 600, 600]) {
    let last;
    await inFlight(n, 8, async () => {
      last = (await client.start(waiter)).id;
    });
    for await (const run of client.watch(last)) if (run.status === 'waiting') break;
    console.log(n, memoryOf(w.pid).nowMb);
  }
}
