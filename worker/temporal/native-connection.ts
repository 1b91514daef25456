import { NativeConnection, type Worker } from '@temporalio/worker';
import { type Credentials, REREAD_MS } from '../../client/credentials.js';
import type { Engine } from '../../client/engine.js';
import { delay } from '../../common/abort.js';
import { messageOf } from '../../common/text.js';
import type { Log } from '../../contract/log.js';
import { explainSystemError } from '../temporal-internals/system.js';

/** The connection on which Temporal's worker polls. */
export interface WorkerConnection {
  /** The connection to create the worker with. */
  first: NativeConnection;
  /** From now on, gives the worker each new API key and certificate. */
  keepCurrent(worker: Worker): void;
  /** Call it once the worker has stopped. */
  close(): Promise<void>;
}

export async function connectWorker(engine: Engine, log: Log): Promise<WorkerConnection> {
  const { address, metadata } = engine.connectionOptions;
  const open = (credentials: Credentials): Promise<NativeConnection> =>
    NativeConnection.connect({
      address,
      metadata: metadata as Record<string, string> | undefined,
      ...credentials,
    }).catch((error: unknown) => {
      throw explainSystemError(error);
    });
  let inUse = engine.credentials();
  let connection = await open(inUse);
  /** A running step may still use it, through the client of Temporal's activity context. */
  let previous: NativeConnection | undefined;
  const closing = new AbortController();
  let following: Promise<void> | undefined;

  async function renew(worker: Worker): Promise<void> {
    const next = engine.credentials();
    if (next.apiKey && next.apiKey !== inUse.apiKey) {
      await connection.setApiKey(next.apiKey);
      inUse = { ...inUse, apiKey: next.apiKey };
      log.info("The worker now uses Temporal's new API key.");
    }
    if (next.tls === inUse.tls) return;
    const opened = await open(next);
    if (!['INITIALIZED', 'RUNNING', 'STOPPING', 'DRAINING'].includes(worker.getState())) return opened.close();
    worker.connection = opened;
    const unused = previous;
    [previous, connection, inUse] = [connection, opened, next];
    log.info("The worker now uses Temporal's new certificates.");
    await unused?.close();
  }

  async function follow(worker: Worker): Promise<void> {
    for (let lastProblem: string | undefined; ;) {
      await delay(REREAD_MS, closing.signal);
      const problem = await renew(worker).then(() => undefined, messageOf);
      if (problem && problem !== lastProblem) {
        log.warn(`The worker cannot connect with Temporal's new credentials, and keeps trying: ${problem}`);
      }
      lastProblem = problem;
    }
  }

  return {
    first: connection,
    keepCurrent(worker) {
      // It ends by rejecting, when the connection is closed.
      if (inUse.apiKey || inUse.tls) following = follow(worker).catch(() => {});
    },
    async close() {
      closing.abort();
      await following;
      await Promise.all([previous?.close(), connection.close()]);
    },
  };
}
