import { formatMs } from '../../contract/duration.js';
import { type Child, type Start, startChild } from '../supervisor/child.js';
import { supervise } from '../supervisor/supervisor.js';
import { DRAIN_MS } from './children/drain.js';
import { type DevGateway, refuse } from './gateway.js';
import { childEnvironment, type DevAddresses } from './environment.js';
import type { Example } from './example.js';
import { watchSources } from './watch/sources.js';

export interface AppListeners {
  /** Called each time that a version of the app is ready. */
  onReady(addresses: DevAddresses, example: Example | undefined): void;
  onNews(message: string): void;
  /** Called with each error that does not stop `dev`. */
  onError(error: unknown): void;
}

interface AppOptions extends AppListeners {
  app: string;
  data: string;
  worker: boolean;
  mcp?: boolean;
  environment(): NodeJS.ProcessEnv;
  envFiles(): string[];
  addresses: DevAddresses;
  gateway: DevGateway;
  /** Resolves when Temporal is up. */
  gate: Promise<void>;
  ignore: string[];
}

/**
 * The drain, plus time for aborted steps to end and resources to close. A worker that takes longer is blocked, and is
 * killed.
 */
const WORKER_GRACE_MS = DRAIN_MS + 10_000;
/** The children's grace period when `dev` itself is stopping. */
const QUIT_GRACE_MS = 3000;
/** A replaced API ends by itself when its last request does. */
const API_GRACE_MS = 11 * 60_000;

/** Keeps the API and the worker running on the app's newest code. Returns a function that stops them. */
export function superviseApp(options: AppOptions): () => Promise<void> {
  const { app, data, addresses, gateway, gate, envFiles, ignore, onNews, onError } = options;
  let env = options.environment();
  let versions = 0;
  let announced = false;
  let example: Example | undefined;
  let awaitsOldWorker = false;
  const watcher = watchSources({ app, envFiles, ignore, onChange });

  const args = options.mcp ? [app, '--mcp'] : [app];
  const start = (role: 'api' | 'worker') => (): Child =>
    startChild({
      module: new URL(`./children/${role}-main.js`, import.meta.url),
      args,
      env: childEnvironment(role, env, addresses, data),
      onMessage: (message) => message.type === 'imported' && watcher.imported(message.file),
    });
  const refusal = refuse();
  const shared = { gate, onNews, onRestart };
  const api = supervise({
    ...shared,
    name: 'The HTTP API',
    start: start('api'),
    overlap: true,
    graceMs: API_GRACE_MS,
    onChange: (child, failed) =>
      gateway.routeTo(failed ? refusal : child && ((socket) => child.order('connection', socket))),
  });
  // No overlap: the old worker only finishes its steps, so a run that is started after a save never meets the old code.
  const worker = supervise({
    ...shared,
    name: 'The worker',
    start: start('worker'),
    overlap: false,
    graceMs: WORKER_GRACE_MS,
    onRetired() {
      if (awaitsOldWorker && !worker.isDraining()) void load();
    },
  });

  function announce(): void {
    announced = true;
    watcher.loaded();
    options.onReady(addresses, example);
  }

  function onRestart(outcome: Start): void {
    example = outcome.example ?? example;
    if (outcome.appError) onError(outcome.appError);
    else if (outcome.ready && !announced) announce();
  }

  async function load(): Promise<void> {
    const version = ++versions;
    awaitsOldWorker = false;
    watcher.loading();
    const outcomes = await Promise.all([api.reload(), ...(options.worker ? [worker.reload()] : [])]);
    if (version !== versions) return;
    example = outcomes[0]?.example ?? example;
    // Both children load the same files, and would report the same error.
    const appError = outcomes.find((outcome) => outcome?.appError)?.appError;
    if (appError) {
      watcher.failed(appError);
      onError(appError);
      // The resource may be a port or a lock that the old worker still holds.
      awaitsOldWorker = appError.code === 'resource_failed' && worker.isDraining();
      const awaited = awaitsOldWorker ? 'the previous worker to finish its steps' : 'the next save';
      onNews(`Waiting for ${awaited}. The HTTP API stays at ${addresses.api}`);
    } else if (outcomes.every((outcome) => outcome?.ready)) {
      announce();
      if (worker.isDraining())
        onNews(`Steps that were under way have ${formatMs(DRAIN_MS)} to finish on the old code.`);
    }
  }

  function onChange(path: string): void {
    onNews(`${path} has changed.`);
    try {
      env = options.environment();
      void load();
    } catch (error) {
      onError(error);
      onNews('Nothing is reloaded until that is corrected.');
    }
  }

  void load();
  return async () => {
    watcher.close();
    await Promise.all([api.stop(QUIT_GRACE_MS), worker.stop(QUIT_GRACE_MS)]);
  };
}
