import { useEffect, useRef, useState } from 'preact/hooks';
import { OutlastError, type RunError } from '../contract/errors/outlast-error.js';
import { messageOf } from '../common/text.js';
import { delay } from '../common/abort.js';
import { retry } from '../common/retry.js';

const BACKOFF = { firstMs: 2000, longestMs: 2000 };

export interface Live<T> {
  /** The newest value, which is kept after an error. */
  value?: T;
  error?: RunError;
}

/**
 * Follows `source` until it ends, and restarts after an error or when `inputs` change. A hidden tab closes its
 * connections, since all of a browser's tabs share six connections to a host.
 */
export function useLive<T>(source: (signal: AbortSignal) => AsyncIterable<T>, inputs: unknown[]): Live<T> {
  const [live, setLive] = useState<Live<T>>({});
  const visible = useVisible();
  useEffect(() => {
    if (!visible) return;
    const abort = new AbortController();
    const { signal } = abort;
    const follow = async (): Promise<void> => {
      for await (const value of source(signal)) if (!signal.aborted) setLive({ value });
    };
    const shouldRetry = (error: unknown): boolean => {
      if (!signal.aborted) setLive(({ value }) => ({ value, error: errorOf(error) }));
      return !signal.aborted;
    };
    // Only the abort ends the retries.
    retry(follow, { ...BACKOFF, shouldRetry, signal }).catch(() => {});
    return () => abort.abort();
  }, [visible, ...inputs]);
  return live;
}

export async function* every<T>(pauseMs: number, signal: AbortSignal, read: () => Promise<T>): AsyncIterable<T> {
  for (;;) {
    yield await read();
    await delay(pauseMs, signal);
  }
}

function useVisible(): boolean {
  const [visible, setVisible] = useState(!document.hidden);
  useEffect(() => {
    const update = (): void => setVisible(!document.hidden);
    update();
    document.addEventListener('visibilitychange', update);
    return () => document.removeEventListener('visibilitychange', update);
  }, []);
  return visible;
}

/** Returns the current time. If `tickMs` is set, the component renders again at that interval. */
export function useNow(tickMs?: number): number {
  const [, setTick] = useState(0);
  useEffect(() => {
    const timer = tickMs ? setInterval(() => setTick(Date.now()), tickMs) : undefined;
    return () => clearInterval(timer);
  }, [tickMs]);
  return Date.now();
}

export interface Action {
  busy: boolean;
  error?: RunError;
  /** Does nothing while earlier work is in progress, so a double click acts once. */
  run(work: () => Promise<unknown>): void;
}

export function useAction(): Action {
  const [state, setState] = useState<Omit<Action, 'run'>>({ busy: false });
  const busy = useRef(false);
  function run(work: () => Promise<unknown>): void {
    if (busy.current) return;
    busy.current = true;
    setState({ busy: true });
    void work()
      .then(() => undefined, errorOf)
      .then((error) => {
        busy.current = false;
        setState({ busy: false, error });
      });
  }
  return { ...state, run };
}

function errorOf(error: unknown): RunError {
  return error instanceof OutlastError ? error.toJSON() : { code: 'console_error', message: messageOf(error) };
}
