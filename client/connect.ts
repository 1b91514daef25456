import type { Client as TemporalClient } from '@temporalio/client';
import {
  type CallOptions,
  type CancelOptions,
  type Client,
  type ListOptions,
  nameOf,
  type SignalOptions,
  type StartOptions,
  type TerminateOptions,
} from '../contract/client.js';
import type { Log } from '../contract/log.js';
import type { AnyContract } from '../contract/options/contract.js';
import { cancelRun, signalRun } from './control.js';
import { closeEngine, type ConnectionSettings, contractOf, type Engine } from './engine.js';
import { readFile, refOf, runFileInfo, webStream, writeFile } from './files.js';
import { retryRun, startRun } from './start/start.js';
import { awaitResult } from './status/end.js';
import { describeRun } from './status/execution.js';
import { latestRun, listRuns } from './status/list.js';
import { readRun } from './status/read.js';
import { watchRun } from './status/watch.js';
import { openClientEngine } from './storage/client-engine.js';
import { warnOfMismatch } from './storage/mismatch.js';
import { terminateRun } from './terminate/terminate.js';

export interface ConnectOptions extends ConnectionSettings {
  /** Lets these be named by a string, and has their signals' payloads checked before they are sent. */
  operations?: readonly AnyContract[];
  /**
   * Gets the warning that this client's storage is not the workers'.
   * @default console
   */
  logger?: Pick<Log, 'warn'>;
}

/** A client that talks to Temporal itself. */
export interface DirectClient extends Client {
  /** Temporal's own client on the same connection, for what Outlast does not cover. */
  readonly temporal: TemporalClient;
  /** @internal */
  readonly engine: Engine;
}

/** Never fails for want of Temporal: each call does, with `unavailable`, for as long as it is down. */
export async function connect({ operations, logger, ...settings }: ConnectOptions = {}): Promise<DirectClient> {
  const engine = openClientEngine(settings, operations, logger);
  const only = ({ id, idempotencyKey, webhook, signal }: StartOptions = {}): StartOptions => ({
    id,
    idempotencyKey,
    webhook,
    signal,
  });

  const calls = {
    async start(operation: AnyContract | string, input?: unknown, options?: StartOptions) {
      const contract = contractOf(engine, operation);
      if (!engine.contracts.has(contract.name)) engine.contracts.set(contract.name, contract);
      return (await startRun(engine, contract, input, only(options))).run;
    },
    retry: async (id: string, options?: StartOptions) => (await retryRun(engine, id, only(options))).run,
    get: (id: string, options?: CallOptions) => readRun(engine, id, options?.signal),
    result: (id: string, options?: CallOptions) => awaitResult(engine, id, options?.signal),
    async *watch(id: string, options?: CallOptions) {
      for await (const run of watchRun(engine, id, options?.signal)) yield structuredClone(run);
    },
    signal: (id: string, name: string, payload?: unknown, options?: SignalOptions) =>
      signalRun(engine, id, name, payload, options),
    cancel: (id: string, options?: CancelOptions) => cancelRun(engine, id, options),
    terminate: (id: string, options?: TerminateOptions) => terminateRun(engine, id, options),
    list: ({ operation, ...options }: ListOptions = {}) =>
      listRuns(engine, { ...options, operations: operation === undefined ? undefined : [nameOf(operation)] }),
    latest: (operation: AnyContract | string, options?: CallOptions) =>
      latestRun(engine, nameOf(operation), options?.signal),
    async upload(source, { name, type, signal }) {
      const file = await writeFile(engine.storage, source, { name, type, signal });
      await warnOfMismatch(engine, engine.storage.store, logger);
      return refOf(file);
    },
    async download(id, file, options) {
      await describeRun(engine, id, options?.signal);
      const info = await runFileInfo(engine.storage, typeof file === 'string' ? file : file.id, id);
      return webStream(await readFile(engine.storage, info.id), options?.signal);
    },
    close: () => closeEngine(engine),
  } satisfies Pick<Client, 'upload' | 'download' | 'close'> & Record<keyof Client, unknown>;

  // A contract's types exist for the compiler alone, so nothing here can establish them.
  return { ...(calls as unknown as Client), temporal: engine.temporal, engine };
}
