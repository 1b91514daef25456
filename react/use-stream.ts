import { useEffect, useRef, useState } from 'react';
import { StreamReader } from '../client/remote/stream.js';
import { throttled } from '../common/throttle.js';
import { applyStreamEvent } from '../contract/apply-stream-event.js';
import type { OutlastError } from '../contract/errors/outlast-error.js';
import type { Links } from '../contract/run.js';
import type { StreamItem } from '../contract/stream.js';
import { type ForLink, keepFollowing } from './keep-following.js';
import { followStream, parseLink, withoutToken } from './linked-run.js';

/** What `useStream` returns. */
export interface UseStreamResult<Value = unknown> {
  /** Everything that the run has emitted and not withdrawn, in order. Each change makes a new array. */
  items: readonly StreamItem<Value>[];
  /** Whether the run has ended, in any way, and `items` is complete. */
  done: boolean;
  /** Why the stream cannot be read. To learn whether the run itself has failed, use `useRun`. */
  error: OutlastError | undefined;
}

/** However fast the items arrive, a component renders no more often than this. */
const RENDER_EVERY_MS = 50;

const NOTHING: Omit<UseStreamResult, 'error'> = { items: [], done: false };

/** What has been read of one run. It outlives a connection, so that new links for that run continue from it. */
interface Reading {
  self: string;
  reader: StreamReader;
  items: StreamItem[];
}

/**
 * Reads a run's output stream from a React component, from its beginning and with resets applied. It reconnects after a
 * lost connection, and makes no request during server rendering.
 *
 * @param links From `handler.links(run)`, or a run's `links` from the HTTP API. Pass `undefined` until there is a run.
 * @example
 * const { items, done } = useStream<string>(links);
 * return <p aria-busy={!done}>{items.map(({ value }) => value).join('')}</p>;
 */
export function useStream<Value = unknown>(links: Links | null | undefined): UseStreamResult<Value> {
  // Everything depends on this string, so `links` may be a new object on every render.
  const self = links ? String(links.self) : undefined;
  const latest = useRef<Reading | undefined>(undefined);
  const [shown, setShown] = useState<ForLink<typeof NOTHING>>();
  const [failure, setFailure] = useState<ForLink<OutlastError>>();

  useEffect(() => {
    if (self === undefined) return;
    const follow = async (signal: AbortSignal): Promise<void> => {
      const { transport, id } = parseLink(self, 'useStream');
      if (!latest.current || withoutToken(latest.current.self) !== withoutToken(self)) {
        latest.current = { self, reader: new StreamReader(id), items: [] };
      }
      const { reader, items } = latest.current;
      const show = throttled(() => {
        if (!signal.aborted) setShown({ self, value: { items: [...items], done: reader.ended } });
      }, RENDER_EVERY_MS);
      let responded = false;
      for await (const events of followStream(reader, transport, signal)) {
        // The reader has moved past these events, so they are applied even after an abort.
        for (const event of events) applyStreamEvent(items, event);
        if (events.length > 0 || (!responded && items.length > 0)) show();
        if (!responded) setFailure(undefined);
        responded = true;
      }
      setFailure(undefined);
      show();
    };
    return keepFollowing(follow, (value) => setFailure({ self, value }));
  }, [self]);

  // A new token for the same run keeps the items on the page, but not the old token's error.
  const { items, done } = (withoutToken(shown?.self) === withoutToken(self) && shown?.value) || NOTHING;
  return { items: items as StreamItem<Value>[], done, error: failure?.self === self ? failure?.value : undefined };
}
