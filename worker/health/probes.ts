import type { Log } from '../../contract/log.js';
import { type Listener, servePages } from './listen.js';

/** `disconnected` means that Temporal has stopped responding, or refuses the worker. */
export type WorkerState = 'starting' | 'ready' | 'disconnected' | 'draining';

export interface Health {
  isLive: boolean;
  isReady: boolean;
  /** For a person who reads the response. */
  text: string;
}

/** Serves liveness and readiness. `health` must not wait for anything, since a probe has about a second. */
export async function serveProbes(port: number, health: () => Health, log: Log): Promise<Listener> {
  const probe = (passes: 'isLive' | 'isReady') => () => {
    const now = health();
    return { status: now[passes] ? 200 : 503, text: now.text };
  };
  const listener = await servePages(
    { port, use: 'health checks', flag: '--health-port' },
    { '/livez': probe('isLive'), '/readyz': probe('isReady') },
  );
  log.info('Serving /livez and /readyz.', { healthPort: listener.port });
  return listener;
}
