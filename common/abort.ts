/** Settles as `promise` does, or rejects with the reason of the first signal to abort. Leaves no listener behind. */
export function abortable<T>(promise: Promise<T>, ...signals: (AbortSignal | undefined)[]): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => {
      forget();
      reject(signals.find((signal) => signal?.aborted)?.reason);
    };
    const forget = (): void => signals.forEach((signal) => signal?.removeEventListener('abort', abort));
    promise.then(resolve, reject).finally(forget).catch(reject);
    if (signals.some((signal) => signal?.aborted)) abort();
    else signals.forEach((signal) => signal?.addEventListener('abort', abort));
  });
}

/** A longer timer would fire at once. */
const MAX_TIMER_MS = 2 ** 31 - 1;

/** Waits on a real timer, so workflow code must not use it. On an abort, it rejects with the signal's reason. */
export async function delay(durationMs: number, signal?: AbortSignal): Promise<void> {
  let timer: ReturnType<typeof setTimeout>;
  const elapsed = new Promise<void>((resolve) => (timer = setTimeout(resolve, Math.min(durationMs, MAX_TIMER_MS))));
  await abortable(elapsed, signal).finally(() => clearTimeout(timer));
  if (durationMs > MAX_TIMER_MS) await delay(durationMs - MAX_TIMER_MS, signal);
}

/** Whether the promise settles, either way, in time. */
export function settlesWithin(promise: Promise<unknown>, durationMs: number): Promise<boolean> {
  const timer = new AbortController();
  const settled = Promise.allSettled([promise]).then(() => true);
  return Promise.race([settled, delay(durationMs, timer.signal).then(() => false)]).finally(() => timer.abort());
}
