import type { Client as TemporalClient } from '@temporalio/client';
import {
  type CallOptions,
  type Client,
  type CountOptions,
  type ListOptions,
  nameOf,
  type ResumeOptions,
  type RetryRunOptions,
  type SignalOptions,
  type StartOptions,
} from '../contract/client.js';
import { runVerbMethods, type RunVerbOptions } from '../contract/http/run-verbs.js';
import type { InspectOptions, TimelineOptions } from '../contract/inspection.js';
import type { Log } from '../contract/log.js';
import type { AnyContract } from '../contract/options/contract.js';
import type { StreamOptions } from '../contract/stream.js';
import { signalRun } from './control.js';
import { closeEngine, type ConnectionSettings, contractOf, type Engine } from './engine.js';
import { readFile, refOf, runFileInfo, webStream, writeFile } from './files.js';
import { inspectEntry } from './inspect/inspect.js';
import { operatorMethods } from './operator-methods.js';
import { resumeRun } from './resume/paused.js';
import { retryFromFailure } from './resume/retry.js';
import { RUN_VERBS } from './run-verbs.js';
import { countRuns } from './search/count.js';
import { retryRun, startRun } from './start/start.js';
import { awaitResult } from './status/end.js';
import { describeRun } from './status/execution.js';
import { latestRun, listRuns } from './status/list.js';
import { listQuestions } from './status/questions.js';
import { readRun } from './status/read.js';
import { readTimeline } from './status/timeline.js';
import { watchRun } from './status/watch.js';
import { openClientEngine } from './storage/client-engine.js';
import { warnOfMismatch } from './storage/mismatch.js';
import { readStream } from './stream/read.js';

/** Options for `connect`: the connection settings, and what only a client needs. */
export interface ConnectOptions extends ConnectionSettings {
  /**
   * Operations that may be started by name. The payloads of their signals are also validated before they are sent.
   * @default []
   */
  operations?: readonly AnyContract[];
  /**
   * Receives a warning if this client uses a different storage from the workers.
   * @default console
   */
  logger?: Pick<Log, 'warn'>;
}

/** A client that connects to Temporal and to storage directly, with no HTTP server in between. `connect` returns it. */
export interface DirectClient extends Client {
  /** Temporal's own client on the same connection, for anything that Outlast does not cover. */
  readonly temporal: TemporalClient;
  /** @internal */
  readonly engine: Engine;
}

/**
 * Creates a client that starts, reads and controls runs through Temporal. It connects on first use, so `connect`
 * succeeds even if Temporal is down. Each call then rejects with `unavailable` until Temporal is back.
 *
 * @example
 * const client = await connect({ address: 'localhost:7233' });
 * const run = await client.start(countPrimes, { below: 1e9 });
 * console.log(await client.result(run.id));
 * await client.close();
 */
export async function connect({ operations, logger, ...settings }: ConnectOptions = {}): Promise<DirectClient> {
  const engine = openClientEngine(settings, operations, logger);
  const startOptionsIn = (options: StartOptions = {}): StartOptions => {
    const { id, idempotencyKey, webhook, startAt, delay, priority, tags, signal } = options;
    return { id, idempotencyKey, webhook, startAt, delay, priority, tags, signal };
  };

  const calls = {
    async start(operation: AnyContract | string, input?: unknown, options?: StartOptions) {
      const contract = contractOf(engine, operation);
      if (!engine.contracts.has(contract.name)) engine.contracts.set(contract.name, contract);
      return (await startRun(engine, contract, input, startOptionsIn(options))).run;
    },
    retry: async (id: string, options?: RetryRunOptions) =>
      (await (options?.resume ? retryFromFailure : retryRun)(engine, id, startOptionsIn(options))).run,
    resume: (id: string, { idempotencyKey, signal }: ResumeOptions = {}) =>
      resumeRun(engine, id, { idempotencyKey, signal }),
    get: (id: string, options?: CallOptions) => readRun(engine, id, options?.signal),
    result: (id: string, options?: CallOptions) => awaitResult(engine, id, options?.signal),
    async *watch(id: string, options?: CallOptions) {
      for await (const run of watchRun(engine, id, options?.signal)) yield structuredClone(run);
    },
    async *stream(id: string, { after, signal }: StreamOptions = {}) {
      // The readers of one run share its events.
      for await (const event of readStream(engine, id, { after, signal })) yield structuredClone(event);
    },
    timeline: async (id: string, options?: TimelineOptions) =>
      structuredClone(await readTimeline(engine, await describeRun(engine, id, options?.signal), options)),
    inspect: async (id: string, entryId: string, options?: InspectOptions) =>
      inspectEntry(engine, await describeRun(engine, id, options?.signal), entryId, options),
    questions: (id: string, options?: CallOptions) => listQuestions(engine, id, options?.signal),
    signal: (id: string, name: string, payload?: unknown, options?: SignalOptions) =>
      signalRun(engine, id, name, payload, options),
    ...runVerbMethods(
      ({ action }) =>
        (id: string, options?: RunVerbOptions) =>
          RUN_VERBS[action](engine, id, options),
    ),
    list: ({ operation, ...options }: ListOptions = {}) => listRuns(engine, { ...options, ...only(operation) }),
    count: ({ operation, ...options }: CountOptions = {}) => countRuns(engine, { ...options, ...only(operation) }),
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
    ...operatorMethods(engine),
    close: () => closeEngine(engine),
  } satisfies Pick<Client, 'upload' | 'download' | 'close'> & Record<keyof Client, unknown>;

  // A contract's types exist only at compile time, so the cast cannot be avoided.
  return { ...(calls as unknown as Client), temporal: engine.temporal, engine };
}

function only(operation?: AnyContract | string): { operations?: string[] } {
  return { operations: operation === undefined ? undefined : [nameOf(operation)] };
}
