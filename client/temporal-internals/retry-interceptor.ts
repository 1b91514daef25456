import { type ConnectionOptions, defaultGrpcRetryOptions, makeGrpcRetryInterceptor } from '@temporalio/client';
import { GRPC } from './grpc-errors.js';

type Interceptor = NonNullable<ConnectionOptions['interceptors']>[number];
type Call = ReturnType<Interceptor>;

/** Silence is counted in ticks, so that a stall of this process is not taken for one of Temporal's. */
const TICK_MS = 1000;
/** So that an outage is reported within 5 s. */
const SILENT_TICKS = 4;
/** With the pause that follows, this ends before the silence does, so there is then an attempt to cancel. */
const RETRY_FOR_MS = 3500;
/** How long a call may take while Temporal answers others. */
const BUSY_TIMEOUT_MS = 15_000;

/**
 * Retries calls and bounds them, telling a Temporal that is busy from one that is down. While a call is slow and no other
 * is answered, `probe` asks for a sign of life. A call that brings its own deadline, as a long poll does, is left alone.
 */
export function retryInterceptor(closing: AbortSignal, probe: (deadline: number) => Promise<unknown>): Interceptor {
  const backoff = defaultGrpcRetryOptions({ initialIntervalMs: () => 50, maxIntervalMs: () => 400 });
  let answers = 0;
  let probing: Promise<unknown> | undefined;

  function askForLife(): void {
    probing ??= probe(Date.now() + SILENT_TICKS * TICK_MS)
      .then(() => answers++)
      .catch(() => {})
      .finally(() => (probing = undefined));
  }

  function onSilence(giveUp: () => void): NodeJS.Timeout {
    let heard = answers;
    let silentTicks = 0;
    return setInterval(() => {
      silentTicks = answers > heard ? 0 : silentTicks + 1;
      heard = answers;
      if (closing.aborted || silentTicks >= SILENT_TICKS) giveUp();
      else if (silentTicks > 0) askForLife();
    }, TICK_MS).unref();
  }

  return (options, next) => {
    if (Number.isFinite(Number(options.deadline))) return next(options) as Call;
    const startedMs = Date.now();
    // A cancel of the whole call reaches only its first attempt.
    let latest: Pick<Call, 'cancelWithStatus'>;
    const retrying = makeGrpcRetryInterceptor({
      ...backoff,
      retryableDecider(attempt, status) {
        // A Temporal that limits requests has not fallen silent.
        if (status.code === GRPC.ok || status.code === GRPC.resourceExhausted) answers++;
        const mayRetry = !closing.aborted && Date.now() - startedMs < RETRY_FOR_MS;
        if (mayRetry && backoff.retryableDecider(attempt, status)) return true;
        clearInterval(watch);
        return false;
      },
    });
    const call = retrying({ ...options, deadline: startedMs + BUSY_TIMEOUT_MS }, (each) => (latest = next(each)));
    const watch = onSilence(() => latest.cancelWithStatus(GRPC.deadlineExceeded, 'Temporal has fallen silent.'));
    return call;
  };
}
