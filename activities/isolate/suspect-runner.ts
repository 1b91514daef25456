import { freemem } from 'node:os';
import { MIB } from '../../contract/limits.js';
import { delay } from '../../common/abort.js';
import type { Runner } from '../attempt/host.js';

/**
 * A crash makes every step on a worker a suspect at once, and starting all their processes must not overload the next
 * worker.
 */
const LOADING_AT_ONCE = 2;
const SPARE_MEMORY_BYTES = 256 * MIB;
const POLL_MS = 100;

let loading = 0;
let open = 0;

function hasRoom(): boolean {
  return loading < LOADING_AT_ONCE && (open === 0 || (process.availableMemory?.() ?? freemem()) > SPARE_MEMORY_BYTES);
}

/**
 * Runs a step that is suspected of killing its workers in a process of its own. If its file does not load there, as
 * when it needs something that the worker's main file sets up, the step runs in the worker after all.
 */
export function suspectRunner(isolated: Runner, inWorker: Runner): Runner {
  let chosen = isolated;
  let choosing: Promise<void> | undefined;
  let state: 'waiting' | 'open' | 'closed' = 'waiting';

  async function choose(): Promise<void> {
    while (state === 'waiting' && !hasRoom()) await delay(POLL_MS);
    if (state !== 'waiting') return;
    state = 'open';
    open++;
    loading++;
    const loaded = await isolated.warmUp?.();
    loading--;
    if (loaded) return;
    chosen = inWorker;
    await close();
  }

  async function close(): Promise<void> {
    if (state === 'open') open--;
    state = 'closed';
    await isolated.close?.();
  }

  return {
    get isIsolated() {
      return chosen === isolated;
    },
    warmUp: () => (choosing ??= choose()),
    call: (argument, ctx, control) => chosen.call(argument, ctx, control),
    close,
  };
}
