import { useCallback, useEffect, useState } from 'react';
import type { RunOf } from '../contract/client.js';
import type { OutlastError } from '../contract/errors/outlast-error.js';
import type { Run } from '../contract/run.js';
import type { RunLinks } from '../contract/http/links.js';
import { type ForLink, keepFollowing } from './keep-following.js';
import { cancelRun, followRun, withoutToken } from './linked-run.js';

/** What `useRun` returns. */
export interface UseRunResult<C = unknown> {
  /** The run's latest state. It is `undefined` while there are no links, and until the first response. */
  run: RunOf<C> | undefined;
  /** Why the run cannot be read, or why `cancel` failed. The failure of the run itself is in `run.error`. */
  error: OutlastError | undefined;
  /** Asks the run to cancel. It never rejects, but sets `error`. Without links it does nothing. */
  cancel: () => Promise<void>;
}

/**
 * Follows a run from a React component, until the run finishes or the component unmounts. It reconnects after a lost
 * connection, and makes no request during server rendering.
 *
 * @param links From `handler.links(run)`, or a run's `links` from the HTTP API. Pass `undefined` until there is a run.
 * @example
 * const { run, error, cancel } = useRun(links);
 * if (error) return <p role="alert">{error.message}</p>;
 * return <><progress value={run?.progress?.done} max={run?.progress?.total} /><button onClick={cancel}>Cancel</button></>;
 */
export function useRun<C = unknown>(links: RunLinks<C> | null | undefined): UseRunResult<C> {
  // Everything depends on this string, so `links` may be a new object on every render.
  const self = links ? String(links.self) : undefined;
  const [latest, setLatest] = useState<ForLink<Run>>();
  const [readError, setReadError] = useState<ForLink<OutlastError>>();
  const [cancelError, setCancelError] = useState<ForLink<OutlastError>>();

  useEffect(() => {
    if (self === undefined) return;
    const follow = async (signal: AbortSignal): Promise<void> => {
      for await (const value of followRun(self, signal)) {
        if (signal.aborted) return;
        setLatest({ self, value });
        setReadError(undefined);
      }
    };
    return keepFollowing(follow, (value) => setReadError({ self, value }));
  }, [self]);

  const cancel = useCallback(async () => {
    if (self === undefined) return;
    setCancelError(undefined);
    await cancelRun(self).catch((value: OutlastError) => setCancelError({ self, value }));
  }, [self]);

  // A new token for the same run keeps the run on the page, but not the old token's errors.
  const run = withoutToken(latest?.self) === withoutToken(self) ? latest?.value : undefined;
  const error = [readError, cancelError].find((each) => each && each.self === self)?.value;
  return { run: run as RunOf<C> | undefined, error, cancel };
}
