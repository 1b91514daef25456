import { Host, type HostOptions } from '../temporal-internals/sandbox-host.js';
import type { Placement } from '../temporal-internals/hosted-run.js';
import type { Limits } from './limits.js';
import { startProcess } from './watched-process.js';

/** For `outlast check`, which replays one history at a time in one process, and writes nothing to Temporal. */
export function replayPlacement({ alone }: Limits, options: HostOptions): Placement {
  let host: Host | undefined;
  function hostFor(): Host {
    if (!host || host.isClosed) host = new Host((listeners) => startProcess(alone, listeners), options);
    return host;
  }
  return {
    start: () => hostFor().ready,
    knownStuck: async () => undefined,
    hostFor,
    interrupted: async () => true,
    close: () => host?.close(),
  };
}
