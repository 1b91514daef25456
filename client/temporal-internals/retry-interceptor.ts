import { type ConnectionOptions, defaultGrpcRetryOptions, makeGrpcRetryInterceptor } from '@temporalio/client';
import { GRPC, isLimiting, isStartLimited } from './grpc-errors.js';

type Interceptor = NonNullable<ConnectionOptions['interceptors']>[number];
type Call = ReturnType<Interceptor>;

/** Silence is counted in ticks, so that a stall of this process is not mistaken for a stall of Temporal. */
const TICK_MS = 1000;
/** This many ticks let an outage be reported within 5 s. */
const SILENT_TICKS = 4;
/** Retries and their last pause end before the silence limit, so there is always an attempt to cancel at that limit. */
const RETRY_FOR_MS = 3500;
/** How long a call may take while Temporal responds to other calls. */
const BUSY_TIMEOUT_MS = 15_000;
/**
 * When a signal has kept a run from continuing or ending, Temporal refuses further signals until the run has tried again.
 * That takes a workflow task, which can outlast the usual retries on a busy worker.
 */
const WORKFLOW_CLOSING = /workflow is closing/;
/** Lists have a limit of their own, which is so low that quick retries would use it up. */
const LIST_CALL = /\/(List|Count)WorkflowExecutions$/;
const LIST_PAUSE_MS = 1000;

/**
 * Retries calls and limits their duration, distinguishing a busy Temporal from one that is down. While a call is slow
 * and no other call gets a response, `probe` checks that Temporal is alive. A call with its own deadline, such as a
 * long poll, is not changed.
 */
export function retryInterceptor(closing: AbortSignal, probe: (deadline: number) => Promise<unknown>): Interceptor {
  const backoff = defaultGrpcRetryOptions({ initialIntervalMs: () => 50, maxIntervalMs: () => 400 });
  let responses = 0;
  let probing: Promise<unknown> | undefined;

  function probeLiveness(): void {
    probing ??= probe(Date.now() + SILENT_TICKS * TICK_MS)
      .then(() => responses++)
      .catch(() => {})
      .finally(() => (probing = undefined));
  }

  function onSilence(giveUp: () => void): NodeJS.Timeout {
    let responsesSeen = responses;
    let silentTicks = 0;
    return setInterval(() => {
      silentTicks = responses > responsesSeen ? 0 : silentTicks + 1;
      responsesSeen = responses;
      if (closing.aborted || silentTicks >= SILENT_TICKS) giveUp();
      else if (silentTicks > 0) probeLiveness();
    }, TICK_MS).unref();
  }

  return (options, next) => {
    if (Number.isFinite(Number(options.deadline))) return next(options) as Call;
    const startedMs = Date.now();
    // A cancel of the whole call reaches only its first attempt.
    let latest: Pick<Call, 'cancelWithStatus'>;
    const retrying = makeGrpcRetryInterceptor({
      delayFunction: (attempt, status) =>
        isLimiting(status) && LIST_CALL.test(options.method_definition.path)
          ? LIST_PAUSE_MS * (1 + Math.random() / 2)
          : backoff.delayFunction(attempt, status),
      retryableDecider(attempt, status) {
        // A Temporal that limits requests has not fallen silent.
        if (status.code === GRPC.ok || isLimiting(status)) responses++;
        const elapsedMs = Date.now() - startedMs;
        const mayRetry = WORKFLOW_CLOSING.test(status.details)
          ? elapsedMs < BUSY_TIMEOUT_MS - TICK_MS
          : elapsedMs < RETRY_FOR_MS && backoff.retryableDecider(attempt, status);
        // `start-limit.ts` retries a limited start, more slowly.
        if (mayRetry && !closing.aborted && !isStartLimited(status)) return true;
        clearInterval(watch);
        return false;
      },
    });
    const call = retrying({ ...options, deadline: startedMs + BUSY_TIMEOUT_MS }, (each) => (latest = next(each)));
    const watch = onSilence(() => latest.cancelWithStatus(GRPC.deadlineExceeded, 'Temporal has fallen silent.'));
    return call;
  };
}
