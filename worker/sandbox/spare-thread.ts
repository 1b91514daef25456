import { Worker } from 'node:worker_threads';
import { codeCacheFolder } from '../process/scratch.js';

/** A sandbox thread that has had no request yet. It writes the id of its current request to `current`. */
export interface NewThread {
  thread: Worker;
  current: BigInt64Array;
}

// A shared symbol, since the other copy of this module may take the thread.
const SPARE = Symbol.for('outlast.spareThread');
const shared = globalThis as { [SPARE]?: NewThread };

/** A thread takes as long to load Temporal's SDK as the main thread does, so the two do that side by side. */
export function startSpareThread(build?: string): void {
  const spare = (shared[SPARE] = newThread(build));
  const drop = (): void => void (shared[SPARE] === spare && delete shared[SPARE]);
  spare.thread.on('error', drop).on('exit', drop).unref();
}

export function takeThread(): NewThread {
  const taken = shared[SPARE] ?? newThread();
  delete shared[SPARE];
  taken.thread.ref();
  return taken;
}

function newThread(build?: string): NewThread {
  const current = new BigInt64Array(new SharedArrayBuffer(8));
  const cache = { folder: build ?? codeCacheFolder('thread'), saves: build === undefined };
  const main = new URL('../temporal-internals/thread-main.cjs', import.meta.url);
  return { thread: new Worker(main, { workerData: { current, cache } }), current };
}
