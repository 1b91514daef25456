import { abortable, delay, settlesWithin } from '../../common/abort.js';
import { backoffMs } from '../../common/retry.js';
import { messageOf } from '../../common/text.js';
import type { Log } from '../../contract/log.js';
import type { CodeStore } from './store.js';

/** Runs that use no files need no storage, so a worker does not wait longer than this for it. */
const FIRST_SAVE_MS = 3000;
const BACKOFF = { firstMs: 1000, longestMs: 60_000 };
/** A sweep keeps a version that was marked as in use within a day. */
const EVERY_MS = 3_600_000;

export interface CodeSaver {
  /** Resolves once the worker may take work. It never rejects. */
  ready: Promise<unknown>;
  /** Retries a save that failed, and repeats it every hour. Resolves after `stopping` aborts, and never rejects. */
  keepStored(stopping: AbortSignal): Promise<void>;
}

/** Begins to store the deployed version of the workflow code. */
export function saveDeployedCode(store: CodeStore, log: Log): CodeSaver {
  let failures = 0;
  const save = (): Promise<void> =>
    store.saveDeployed().then(
      () => void (failures = 0),
      (error: unknown) => {
        if (++failures > 1) return;
        log.warn(`The operations' code could not be stored, so the next deploy may stall runs: ${messageOf(error)}`, {
          fix: 'Set OUTLAST_STORAGE to a folder or bucket that every worker can write, and that outlives a deploy.',
        });
      },
    );
  const first = save();

  async function keepStored(stopping: AbortSignal): Promise<void> {
    for (await first; ; await save()) await delay(failures > 0 ? backoffMs(BACKOFF, failures) : EVERY_MS, stopping);
  }
  return {
    ready: settlesWithin(first, FIRST_SAVE_MS),
    // A save may hang while storage is down, which must not hold up the worker's stop.
    keepStored: (stopping) => abortable(keepStored(stopping), stopping).catch(() => {}),
  };
}
