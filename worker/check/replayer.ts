import type { Engine } from '../../client/engine.js';
import type { HistoryEvent } from '../../client/status/history.js';
import { findStuck } from '../../client/status/stuck.js';
import type { LinkedCode } from '../../contract/temporal/stored-code.js';
import { TASK_FAILURE } from '../../contract/temporal/task-failures.js';
import type { Bundle } from '../bundle/cache.js';
import { defaultLimits } from '../sandbox/limits.js';
import { replayPlacement } from '../sandbox/replay-placement.js';
import { bundleHash, sandboxHash } from '../temporal-internals/bundle-hash.js';
import { withStoredCode } from '../temporal-internals/hosted-run.js';
import { observedRun, type Replayed } from '../temporal-internals/observed-run.js';
import { workerClass } from '../temporal-internals/worker-class.js';
import { dataConverterOf } from '../temporal/data-converter.js';
import { splitAtLastTask } from '../versions/history.js';

export interface Replayer {
  /** Replays the history on the stored code, or else on the bundle's own. Call it for one history at a time. */
  replay(id: string, events: HistoryEvent[], stored?: LinkedCode): Promise<Replayed>;
  close(): Promise<unknown>;
}

/** Replays histories in a sandbox of its own. It changes nothing, and runs no step. */
export function openReplayer(engine: Engine, bundle: Bundle, limits = defaultLimits()): Replayer {
  const hash = bundleHash(bundle);
  let next: { workflowId: string; history: { events: HistoryEvent[] }; stored?: LinkedCode } | undefined;
  let replayed: Replayed = {};

  function* histories(): Iterable<NonNullable<typeof next>> {
    while (next) yield next;
  }
  const Worker = workerClass(
    (hosting) => replayPlacement(limits, hosting),
    (load) => async (run) => observedRun(await load(withStoredCode(run, next?.stored)), replayed),
  );
  const options = { workflowBundle: { code: bundle.code }, dataConverter: dataConverterOf(engine), debugMode: false };
  const results = Worker.runReplayHistories(options, histories());

  return {
    async replay(id, events, stored) {
      const { handled, unhandled } = splitAtLastTask(events);
      // A replay ends with the last completed workflow task, so it would not reach the loop of a stuck run. If a mark
      // cannot be decoded, the replay says why.
      const stuck = await findStuck(engine, id, unhandled, sandboxHash(hash, stored)).catch(() => undefined);
      if (stuck) return { failure: `${TASK_FAILURE.stuck} ${stuck.reason}` };
      replayed = {};
      next = { workflowId: id, history: { events: handled.length > 0 ? handled : events }, stored };
      const { done, value } = await results.next();
      if (done) throw new Error("Temporal's replay worker stopped early.");
      return { ...replayed, failure: value.error?.message };
    },
    close() {
      // This starts the SDK's worker if nothing was replayed. Its runtime keeps the process alive until a worker has ended.
      next = undefined;
      return results.next();
    },
  };
}
