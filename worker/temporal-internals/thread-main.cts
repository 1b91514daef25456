/* eslint-disable @typescript-eslint/no-require-imports -- Under `node --input-type`, a thread cannot start from an ES module. */
// Temporal's own sandbox thread, which here also shows its parent which request it is working on.
import threads = require('node:worker_threads');
import loadCached = require('../process/code-cache.cjs');
import limitStackTraces = require('./stack-traces.cjs');

const { current, cache } = threads.workerData as { current: BigInt64Array; cache: { folder?: string; saves: boolean } };
const countTracesAgain = limitStackTraces();
threads.parentPort?.on('message', ({ requestId }: { requestId: bigint }) => {
  Atomics.store(current, 0, requestId);
  countTracesAgain();
});
// The SDK's listener comes second, so the request is noted before its code runs.
const { save } = loadCached(cache.folder, () => require('@temporalio/worker/lib/workflow/workflow-worker-thread'));
if (cache.folder && cache.saves) save(cache.folder);
