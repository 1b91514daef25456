import { useRef } from 'preact/hooks';
import { delay } from '../../common/abort.js';
import type { Timeline } from '../../contract/http/timeline.js';
import { isFinished, type Run } from '../../contract/run.js';
import { client } from '../api.js';
import { type Live, useLive } from '../live.js';

/** The first page only has to fill the screen, so a long run opens as quickly as a short one. */
const PAGE = { first: 50, later: 1000 };
const REFRESH_MS = 1000;
/** A refresh that is slow comes less often. */
const PAUSE_PER_READ = 4;

/** Follows every entry of a run's timeline. `hasMore` is set while its pages are still arriving. */
export function useTimeline(run: Run): Live<Timeline> {
  const finished = isFinished(run);
  const known = useRef<Timeline>(undefined);
  return useLive<Timeline>(
    async function* (signal) {
      for (;;) {
        const startedMs = Date.now();
        // An entry that has finished never changes, so a refresh begins with the first that has not.
        const before = known.current?.entries ?? [];
        const unfinished = before.findIndex(({ finishedAt }) => !finishedAt);
        let entries = unfinished < 0 ? before : before.slice(0, unfinished);
        let generation = known.current?.generation;
        for (let hasMore = true; hasMore;) {
          const limit = known.current ? PAGE.later : PAGE.first;
          const page = await (await client).timeline(run.id, { after: entries.at(-1)?.id, limit, signal });
          entries = page.generation === generation ? entries.concat(page.entries) : page.entries;
          generation = page.generation;
          hasMore = page.hasMore === true;
          if (!hasMore || entries.length > before.length) yield (known.current = { ...page, entries });
        }
        if (finished) return;
        await delay(Math.max(REFRESH_MS, PAUSE_PER_READ * (Date.now() - startedMs)), signal);
      }
    },
    [finished],
  );
}
