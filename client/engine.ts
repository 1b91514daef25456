import { setMaxListeners } from 'node:events';
import {
  Client as TemporalClient,
  type ClientOptions,
  Connection,
  type ConnectionOptions,
  type TLSConfig,
} from '@temporalio/client';
import { defaultFailureConverter, type LoadedDataConverter, type PayloadCodec } from '@temporalio/common';
import { OutlastError } from '../contract/errors/outlast-error.js';
import { WORKFLOW_TASK_MS } from '../contract/limits.js';
import type { AnyContract } from '../contract/options/contract.js';
import { readSettings } from '../common/settings.js';
import { payloadConverter } from '../contract/temporal/payload-converter.js';
import { compact } from '../common/compact.js';
import { choicesFor, show } from '../common/text.js';
import { openStorage, type Storage } from '../storage/storage.js';
import { largeValueCodec } from '../storage/values.js';
import { type Credentials, currentCredentials } from './credentials.js';
import { withStartBackoff } from './start-limit.js';
import { renewingConnection } from './temporal-internals/renewing-channel.js';
import { retryInterceptor } from './temporal-internals/retry-interceptor.js';
import { webhookCheck } from './start/webhook-url.js';
import { readTemporalSettings } from './temporal-internals/env-config.js';

/**
 * Says where runs and their files are stored. Every client, server and worker of one app must use the same settings.
 */
export interface ConnectionSettings {
  /**
   * The host and gRPC port of the Temporal server.
   * @default TEMPORAL_ADDRESS, else 'localhost:7233'
   */
  address?: string;
  /**
   * The Temporal namespace that holds the runs.
   * @default TEMPORAL_NAMESPACE, else 'default'
   */
  namespace?: string;
  /**
   * The task queue that this app's workers poll. It separates this app's runs from other apps' in the namespace.
   * @default OUTLAST_TASK_QUEUE, else 'outlast'
   */
  taskQueue?: string;
  /**
   * Where files and large values are stored: a folder, or `s3://bucket/prefix`.
   * @default OUTLAST_STORAGE; else, for a client that talks to `outlast dev`, its storage; else '.outlast/storage'
   */
  storage?: string;
  /**
   * The origins to which a start may ask for a webhook to be sent.
   * @default OUTLAST_WEBHOOK_ORIGINS, else none
   */
  webhookOrigins?: readonly string[];
  /**
   * Temporal's payload codecs, for encryption or compression. They apply to large values too, but not to files.
   * @default []
   */
  payloadCodecs?: PayloadCodec[];
  /**
   * Options for Temporal's `Connection`, such as TLS. They override the `TEMPORAL_*` variables. To rotate `apiKey` or
   * `tls` with no restart, give a function that returns the current value.
   * @default what the TEMPORAL_* variables and the Temporal profile say
   */
  connectionOptions?: Omit<ConnectionOptions, 'tls'> & { tls?: ConnectionOptions['tls'] | (() => TLSConfig) };
  /**
   * Options for Temporal's `Client`, such as interceptors.
   * @default {}
   */
  clientOptions?: Omit<ClientOptions, 'connection' | 'namespace' | 'dataConverter'>;
}

/** What every call to Temporal or storage needs. */
export interface Engine {
  temporal: TemporalClient;
  connection: Connection;
  /** The options that the engine was opened with. Its key and certificates may have changed since. */
  connectionOptions: ConnectionOptions & { address: string };
  /** Temporal's API key and certificates, as they are now. */
  credentials(): Credentials;
  namespace: string;
  taskQueue: string;
  storage: Storage;
  converter: LoadedDataConverter;
  /** The user's own codecs, without the one that moves a run's large values to storage. */
  userCodecs: PayloadCodec[];
  /** Throws unless the URL is allowed. */
  checkWebhook(url: string): string;
  /** The operations that can be named by a string: those given at the start, and those started since. */
  contracts: Map<string, AnyContract>;
  /** The last few runs that were started here, and so are known to be this app's. */
  justStarted: Set<string>;
  /** Aborted by `closeEngine`. */
  closing: AbortController;
  /**
   * The calls in progress. Closing waits for them, because a retry on a closed connection throws an uncatchable error.
   */
  calls: Set<Promise<unknown>>;
}

/** Connects on first use, and again by itself after an outage. */
export function openEngine(settings: ConnectionSettings = {}, operations: readonly AnyContract[] = []): Engine {
  const ours = readSettings(process.env);
  const env = { ...process.env };
  const temporals = readTemporalSettings(env);
  const namespace = settings.namespace ?? temporals.namespace ?? 'default';
  const overridden = (read: typeof temporals): NonNullable<ConnectionSettings['connectionOptions']> => ({
    ...(compact(read.connectionOptions) as ConnectionOptions),
    ...settings.connectionOptions,
  });
  const given = overridden(temporals);
  const credentials = currentCredentials(given, () => overridden(readTemporalSettings(env)));
  const connectionOptions = {
    ...given,
    tls: credentials().tls,
    address: settings.address ?? given.address ?? 'localhost:7233',
  };
  const closing = new AbortController();
  setMaxListeners(0, closing.signal);
  // This call touches no database, so even a busy Temporal responds to it.
  const probe = (deadline: number): Promise<unknown> =>
    connection.withDeadline(deadline, () => connection.workflowService.getSystemInfo({}));
  const options: ConnectionOptions = {
    ...connectionOptions,
    apiKey: typeof given.apiKey === 'string' && given.apiKey ? () => credentials().apiKey ?? '' : given.apiKey,
    interceptors: [...(given.interceptors ?? []), retryInterceptor(closing.signal, probe)],
    // gRPC's own backoff grows to two minutes, which would outlast most outages.
    channelArgs: {
      'grpc.initial_reconnect_backoff_ms': 100,
      'grpc.max_reconnect_backoff_ms': 500,
      // One page of a history can be far over gRPC's 4 MiB.
      'grpc.max_receive_message_length': 128 * 1024 * 1024,
      ...given.channelArgs,
    },
  };
  const hasCertificates = typeof options.tls === 'object' && options.tls !== null;
  const connection = hasCertificates ? renewingConnection(options, () => credentials().tls) : Connection.lazy(options);
  const interceptors = withStartBackoff(settings.clientOptions?.interceptors, {
    connection,
    namespace,
    closing: closing.signal,
  });
  const storage = openStorage(settings.storage ?? ours.storage, namespace);
  const payloadCodecs = [largeValueCodec(storage, settings.payloadCodecs)];
  const converter = { payloadConverter, failureConverter: defaultFailureConverter, payloadCodecs };
  return {
    temporal: new TemporalClient({
      ...settings.clientOptions,
      interceptors,
      connection,
      namespace,
      dataConverter: converter,
    }),
    connection,
    connectionOptions,
    credentials,
    namespace,
    taskQueue: settings.taskQueue ?? ours.taskQueue,
    storage,
    converter,
    userCodecs: settings.payloadCodecs ?? [],
    checkWebhook: webhookCheck(settings.webhookOrigins ?? ours.webhookOrigins),
    contracts: new Map(operations.map((contract) => [contract.name, contract])),
    closing,
    calls: new Set(),
    justStarted: new Set(),
  };
}

export async function closeEngine(engine: Engine): Promise<void> {
  engine.closing.abort(new OutlastError('client_closed', 'The client was closed.'));
  await Promise.allSettled(engine.calls);
  await engine.connection.close();
}

/** The options that every workflow start shares, for runs and for helper workflows. */
export function startOptions(
  { taskQueue }: Engine,
  workflowId: string,
): { workflowId: string; taskQueue: string; workflowTaskTimeout: number } {
  return { workflowId, taskQueue, workflowTaskTimeout: WORKFLOW_TASK_MS };
}

export function contractOf(engine: Engine, operation: AnyContract | string): AnyContract {
  const contract = typeof operation === 'string' ? engine.contracts.get(operation) : operation;
  if (typeof contract?.name === 'string') return contract;
  const known = [...engine.contracts.keys()];
  throw new OutlastError('unknown_operation', `There is no operation named ${show(operation)}.`, {
    fix:
      known.length > 0
        ? choicesFor(String(operation), known)
        : 'Pass its contract, or list it in connect({ operations }).',
  });
}
