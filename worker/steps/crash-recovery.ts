import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import { join } from 'node:path';
import type { Engine } from '../../client/engine.js';
import type { Log } from '../../contract/log.js';
import { digestOf } from '../../storage/hash.js';
import { scratchFolder } from '../process/scratch.js';
import { type HeldRun, type Notes, notesIn } from '../recovery/notes.js';
import { joinPeers } from '../recovery/peers.js';
import { namespaceIdOf, releaseRuns, releaseSteps } from '../recovery/take-over.js';

/**
 * Lets the workers of one machine resume each other's steps and runs as soon as one dies, or as soon as the next one
 * starts. This is only an optimization: without it, Temporal notices the crash after a timeout.
 */
export interface CrashRecovery extends Pick<Notes, 'hold' | 'holdRun'> {
  /** Takes over from each worker that has died, and from each that dies before `stopping` aborts. */
  watch(log: Log, stopping: AbortSignal): void;
}

const NO_RECOVERY: CrashRecovery = {
  hold: () => ({ deaths: 0, release: () => {} }),
  holdRun: () => () => {},
  watch: () => {},
};

/** The recovery's socket closes when the engine does. */
export async function openCrashRecovery(engine: Engine): Promise<CrashRecovery> {
  const { connectionOptions, namespace, taskQueue } = engine;
  // Short names, because the path of a socket is limited to about 100 bytes.
  const parent = scratchFolder(
    `h1-${digestOf(hostname(), connectionOptions.address, namespace, taskQueue).slice(0, 12)}`,
  );
  if (!parent) return NO_RECOVERY;
  const folder = join(parent, randomBytes(5).toString('hex'));
  const watchPeers = await joinPeers(folder, engine.closing.signal).catch(() => undefined);
  if (!watchPeers) return NO_RECOVERY;
  const { hold, holdRun, adopt } = notesIn(folder);

  async function takeOver(deadFolder: string, log: Log): Promise<void> {
    const { taskTokens, runs, forget } = adopt(deadFolder);
    const firstTry = releaseSteps(engine, taskTokens);
    const namespaceId = await namespaceIdOf(engine);
    // A run whose step is about to be retried will need a worker first. A token holds its run's id as plain text.
    const hasStep = ({ executionId }: HeldRun): number => Number(taskTokens.some((each) => each.includes(executionId)));
    runs.sort((a, b) => hasStep(b) - hasStep(a));
    const released = releaseRuns(engine, runs, namespaceId);
    let count = await firstTry;
    // The first try did not wait for an outage to end.
    if (count < taskTokens.length) count += await releaseSteps(engine, taskTokens);
    if (count > 0) log.info(`Resuming ${count} step${count === 1 ? '' : 's'} of a worker that died.`);
    await released;
    forget();
  }

  return {
    hold,
    holdRun,
    watch: (log, stopping) => watchPeers((dead) => void takeOver(dead, log).catch(() => {}), stopping),
  };
}
