import { isDeepStrictEqual } from 'node:util';
import { isFinished, type Run } from '../../contract/run.js';
import { abortable, delay } from '../../common/abort.js';
import { untilReachable } from '../../contract/errors/outages.js';
import type { Engine } from '../engine.js';
import { awaitEnd } from './end.js';
import { readRun } from './read.js';
import { sharedPerRun } from './shared.js';

/**
 * Heartbeats leave no history, so a step's progress must be polled. The end of the run is reported at once, by a long
 * poll.
 */
const READ_EVERY_MS = 300;
/** A read locks the run in Temporal, and for longer when more steps are running. */
const PAUSE_PER_STEP_MS = 5;

/** The newest state of a run. Nothing is queued for a watcher, so a slow one skips ahead. */
interface Feed {
  run?: Run;
  failure?: { error: unknown };
  wakers: Set<() => void>;
}

const shareFeed = sharedPerRun((engine, id, signal): Feed => {
  const feed: Feed = { wakers: new Set() };
  const publish = (change: Partial<Feed>): void => {
    Object.assign(feed, change);
    for (const wake of feed.wakers) wake();
  };
  follow(engine, id, signal, (run) => publish({ run })).catch((error: unknown) => publish({ failure: { error } }));
  return feed;
});

async function follow(engine: Engine, id: string, signal: AbortSignal, publish: (run: Run) => void): Promise<void> {
  let run = await readRun(engine, id, signal);
  publish(run);
  if (isFinished(run)) return;

  let pause = new AbortController();
  // Whatever goes wrong with this wait also shows in the next read.
  awaitEnd(engine, id, signal).then(
    () => pause.abort(),
    () => {},
  );
  while (!isFinished(run)) {
    const pauseMs = Math.max(READ_EVERY_MS, (run.steps?.length ?? 0) * PAUSE_PER_STEP_MS);
    await delay(pauseMs, pause.signal).catch(() => (pause = new AbortController()));
    const next = await untilReachable(() => readRun(engine, id, signal), signal);
    // Between a step's end and the run handling it, Temporal has no progress. The last value is kept so that a bar does
    // not flicker.
    if (run.progress && !isFinished(next)) next.progress ??= run.progress;
    if (!isDeepStrictEqual(next, run)) publish((run = next));
  }
}

/**
 * The run now and after each change, ending with the final one. All watchers of a run share one reader, and so share
 * the `Run` objects too: do not change them.
 */
export async function* watchRun(engine: Engine, id: string, signal?: AbortSignal): AsyncGenerator<Run, void> {
  const { value: feed, leave } = shareFeed(engine, id);
  let wake = (): void => {};
  const waker = (): void => wake();
  feed.wakers.add(waker);
  try {
    for (let seen: Run | undefined; !seen || !isFinished(seen);) {
      signal?.throwIfAborted();
      if (feed.run && feed.run !== seen) yield (seen = feed.run);
      else if (feed.failure) throw feed.failure.error;
      else await abortable(new Promise<void>((resolve) => (wake = resolve)), signal);
    }
  } finally {
    feed.wakers.delete(waker);
    leave();
  }
}
