import { type Child, type Role, type Start, startChild } from './children/child.js';
import { supervise } from './children/supervisor.js';
import { type Door, refuse } from './door.js';
import { childEnvironment, type DevAddresses } from './environment.js';
import type { Example } from './example.js';
import { watchSources } from './watch.js';

export interface AppListeners {
  /** Each time that a version of the app is up. */
  onReady(addresses: DevAddresses, example: Example | undefined): void;
  onNews(message: string): void;
  /** Of what `dev` outlives. */
  onError(error: unknown): void;
}

interface AppOptions extends AppListeners {
  app: string;
  data: string;
  worker: boolean;
  environment(): NodeJS.ProcessEnv;
  envFiles: string[];
  addresses: DevAddresses;
  door: Door;
  /** Resolves when Temporal is up. */
  gate: Promise<void>;
  ignore: string[];
}

/** Past this, a step is blocking or ignoring its signal. The next worker takes it over at once all the same. */
const WORKER_GRACE_MS = 1500;
/** A replaced API ends by itself when its last request does. */
const API_GRACE_MS = 11 * 60_000;

/** Keeps the API and the worker running on the app's newest code. Gives the function that ends them. */
export async function keepApp(options: AppOptions): Promise<() => Promise<void>> {
  const { app, data, addresses, door, gate, ignore, onNews, onError } = options;
  let env = options.environment();
  let versions = 0;
  let announced = false;
  let example: Example | undefined;
  const watcher = await watchSources({ app, ignore, onError, onChange });
  options.envFiles.forEach(watcher.add);

  const start = (role: Role) => (): Child =>
    startChild(role, app, childEnvironment(role, env, addresses, data), watcher.add);
  const refusal = refuse();
  const shared = { gate, onNews, onRestart };
  const api = supervise({
    ...shared,
    name: 'The HTTP API',
    start: start('api'),
    overlap: true,
    graceMs: API_GRACE_MS,
    onChange: (child, failed) =>
      door.leadTo(failed ? refusal : child && ((socket) => child.order('connection', socket))),
  });
  // No overlap: a run that is started after a save must not meet the old code.
  const worker = supervise({
    ...shared,
    name: 'The worker',
    start: start('worker'),
    overlap: false,
    graceMs: WORKER_GRACE_MS,
  });

  function announce(): void {
    announced = true;
    options.onReady(addresses, example);
  }

  function onRestart(outcome: Start): void {
    example = outcome.example ?? example;
    if (outcome.mistake) onError(outcome.mistake);
    else if (outcome.ready && !announced) announce();
  }

  async function load(): Promise<void> {
    const version = ++versions;
    const outcomes = await Promise.all([api.reload(), ...(options.worker ? [worker.reload()] : [])]);
    if (version !== versions) return;
    example = outcomes[0]?.example ?? example;
    // Both children load the same files, and would report the same mistake.
    const mistake = outcomes.find((outcome) => outcome?.mistake)?.mistake;
    if (mistake) {
      onError(mistake);
      onNews(`Waiting for the next save. The HTTP API stays at ${addresses.api}`);
    } else if (outcomes.every((outcome) => outcome?.ready)) announce();
  }

  function onChange(path: string): void {
    onNews(`${path} has changed.`);
    try {
      env = options.environment();
      void load();
    } catch (error) {
      onError(error);
    }
  }

  void load();
  return async () => {
    await watcher.close();
    await Promise.all([api.stop(0), worker.stop(WORKER_GRACE_MS)]);
  };
}
