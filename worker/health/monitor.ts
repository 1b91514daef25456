import type { Engine } from '../../client/engine.js';
import { ping } from '../../client/health.js';
import { delay } from '../../common/abort.js';
import type { Log } from '../../contract/log.js';
import type { WorkerState } from './probes.js';

const PING_EVERY_MS = 2000;

export interface HealthMonitor {
  /** The worker is ready from now on while Temporal responds, and is draining once `stopping` aborts. */
  working(stopping: AbortSignal): void;
  close(): void;
}

/** Follows a worker's state for its health port or its supervisor. With neither, it does nothing. */
export async function monitorHealth(
  engine: Engine,
  log: Log,
  port: number | undefined,
  onState?: (state: WorkerState) => void,
): Promise<HealthMonitor | undefined> {
  if (port === undefined && !onState) return undefined;
  let state: WorkerState = 'starting';
  const { serveProbes } = await import('./probes.js');
  const listener =
    port === undefined
      ? undefined
      : await serveProbes(port, () => ({ isLive: true, isReady: state === 'ready', text: state }), log);

  function enter(next: WorkerState): void {
    if (state === next || state === 'draining') return;
    state = next;
    onState?.(state);
  }

  async function keepPinging(stopping: AbortSignal): Promise<never> {
    for (enter('ready'); ;) {
      await delay(PING_EVERY_MS, stopping);
      await ping(engine, stopping).then(
        () => enter('ready'),
        () => enter('disconnected'),
      );
    }
  }

  return {
    working(stopping) {
      stopping.addEventListener('abort', () => enter('draining'));
      keepPinging(stopping).catch(() => {});
    },
    close: () => listener?.close(),
  };
}
