import { join } from 'node:path';
import { connect } from '../client/connect.js';
import { fallbackOf } from '../client/secrets.js';
import { formatMs } from '../contract/duration.js';
import { OutlastError } from '../contract/errors/outlast-error.js';
import { readSettings } from '../common/settings.js';
import { settlesWithin } from '../common/abort.js';
import { createProxyServer } from './server/server.js';
import { BASE_PATH } from './server/own-routes.js';
import { createCipher } from './cipher.js';
import { digestOf } from '../storage/hash.js';
import type { Logger } from '../worker/process/logger.js';
import { createWorker } from '../worker/worker.js';
import { storageOf } from '../local/dev/environment.js';
import { superviseTemporal } from '../local/dev/temporal.js';
import type { FetchProgress } from '../local/embedded.js';
import { createHttpServer, type HttpServer } from '../serve/http-server.js';
import { isLoopback, listen, type Listener } from '../serve/listen.js';
import { choosePorts } from '../local/server/launch.js';
import { HOST } from '../local/server/ports.js';
import { Drain } from './upstream/drain.js';
import { keptSecret } from './secret.js';
import { appOf, type Pace, requestTask } from './upstream/task.js';

export interface ProxyOptions extends Pace {
  upstream: URL;
  host: string;
  port: number;
  temporalPort: number;
  uiPort: number;
  data: string;
  waitMs: number;
  drainMs: number;
  identityHeaders: string[];
  trustProxy?: boolean;
  logger: Logger;
  stop: { signal: AbortSignal; requested: Promise<void> };
}

interface Temporal {
  /** The address of the embedded server. Any other server is named by the environment. */
  address?: string;
  uiUrl?: string;
  stop?(): Promise<void>;
}

/**
 * The number of concurrent exchanges, unless `--concurrency` asks for more. A waiting exchange costs only its
 * heartbeat.
 */
const WORKER_SLOTS = 1000;
/** Time for Temporal to record the last responses of a drain, while their callers are still waiting. */
const RECORD_MS = 3000;
/** Time after the drain for the last responses to be sent, and for Temporal to record what was cut off. */
const SHUTDOWN_MS = 5000;

/** Runs the HTTP front and its worker in this process, until it is asked to stop. */
export async function runProxy(options: ProxyOptions): Promise<void> {
  const isEmbedded = !process.env.TEMPORAL_ADDRESS?.trim();
  const { secret } = readSettings(process.env);
  if (!isEmbedded && !secret) {
    throw new OutlastError('invalid_option', 'With TEMPORAL_ADDRESS set, the proxy needs OUTLAST_SECRET.', {
      fix: 'It encrypts stored credentials. Make one with `openssl rand -hex 32`, and give every proxy the same.',
    });
  }
  const secretFallback = fallbackOf('OUTLAST_SECRET', secret);
  const server = createHttpServer(BASE_PATH);
  const listener = await listen(options.host, options.port, server.accept);
  let temporal: Temporal | void = undefined;
  try {
    temporal = isEmbedded ? await Promise.race([embed(options), options.stop.requested]) : {};
    if (temporal)
      await serve(options, {
        server,
        listener,
        temporal,
        secretFallback,
        secret: secret ?? (await keptSecret(options.data)),
      });
  } finally {
    listener.close();
    await temporal?.stop?.();
  }
}

async function embed({ data, temporalPort, uiPort, logger }: ProxyOptions): Promise<Temporal> {
  // A profile or a key that is meant for a real cluster must not apply to this server.
  for (const name of Object.keys(process.env)) if (/^TEMPORAL_(?!CLI$)/.test(name)) delete process.env[name];
  process.env.TEMPORAL_CONFIG_FILE = join(data, 'no-profile.toml');

  let lastPrinted: string | undefined;
  function onProgress({ message }: FetchProgress): void {
    if (message !== lastPrinted) logger.info((lastPrinted = message));
  }
  const { grpc, ui = 0 } = await choosePorts({ port: temporalPort, uiPort });
  const stop = await superviseTemporal(
    { data, port: grpc, uiPort: ui, onProgress },
    { onNews: logger.warn, onError: (error) => logger.error('Temporal did not start.', { error }) },
  );
  return { address: `${HOST}:${grpc}`, uiUrl: `http://${HOST}:${ui}`, stop };
}

async function serve(
  options: ProxyOptions,
  {
    server,
    listener,
    temporal,
    secret,
    secretFallback,
  }: { server: HttpServer; listener: Listener; temporal: Temporal; secret: string; secretFallback?: string },
): Promise<void> {
  const { upstream, drainMs, logger, stop } = options;
  const cipher = createCipher(secret, upstream, secretFallback);
  const drain = new Drain();
  const task = requestTask({ url: upstream, cipher }, options, drain);
  const { taskQueue, publicUrl, allowedOrigins, apiKey } = readSettings(process.env);
  if (apiKey) logger.warn('OUTLAST_API_KEY does not guard the proxy. The upstream authenticates its callers.');
  const settings = {
    address: temporal.address,
    storage: storageOf(process.env, options.data),
    taskQueue: `${taskQueue}-proxy-${digestOf(upstream.href).slice(0, 12)}`,
  };
  const client = await connect(settings);
  const front = createProxyServer({
    ...options,
    client,
    task,
    cipher,
    secret,
    secretFallback,
    publicUrl,
    allowedOrigins,
    isLoopback: isLoopback(options.host),
  });
  const concurrency = Math.max(WORKER_SLOTS, options.concurrency ?? 0);
  const making = createWorker({
    ...settings,
    ownsProcess: true,
    app: appOf(task),
    concurrency,
    drain: 0,
    logger,
    signal: stop.signal,
  });
  const worker = await Promise.race([stop.requested, making]);
  if (!worker) return;

  const running = worker.run();
  server.open(front.handle);
  const facts = { upstream: upstream.href, taskQueue: settings.taskQueue, ui: temporal.uiUrl, pid: process.pid };
  logger.info(`The proxy is ready at ${listener.url}`, facts);
  await Promise.race([running, stop.requested]);

  listener.close();
  server.endKeepAlive();
  logger.info(`Stopping. Requests may go on for ${formatMs(drainMs)}; a second signal exits at once.`);
  const deadlineMs = performance.now() + drainMs;
  if (await settlesWithin(drain.begin(), drainMs)) await settlesWithin(front.unheld(), RECORD_MS);
  front.release();
  await Promise.all([
    server.stop({ drainMs: Math.max(SHUTDOWN_MS, deadlineMs - performance.now()), keepEvents: false }),
    settlesWithin(worker.stop(), SHUTDOWN_MS),
  ]);
  logger.info('The proxy has stopped.');
}
