import { fileURLToPath } from 'node:url';
import type { StepContext } from '../../activities/context.js';
import { task } from '../../activities/step.js';
import { type Definition, definitionOf } from '../../contract/definition.js';
import { hasCode, OutlastError } from '../../contract/errors/outlast-error.js';
import type { AnyContract } from '../../contract/options/contract.js';
import type { StepOptions } from '../../contract/options/step.js';
import { messageOf } from '../../common/text.js';
import type { StoredResponse, StoredRequest } from '../stored.js';
import type { App, AppStep } from '../../worker/app/load.js';
import type { Drain } from './drain.js';
import { exchange, type Upstream } from './send.js';

export interface Pace {
  concurrency?: number;
  rateLimit?: StepOptions['rateLimit'];
}

/** The checkpoint of an attempt that certainly sent nothing. */
interface Checkpoint {
  unsentAttempt: number;
}

const IDEMPOTENT = ['GET', 'HEAD', 'OPTIONS', 'TRACE', 'PUT', 'DELETE'];

/** One task serves every method, so that they all share one queue and one rate limit. */
export function requestTask(upstream: Upstream, { concurrency, rateLimit }: Pace, drain: Drain): AnyContract {
  return task(
    { name: 'request', concurrency: concurrency === undefined ? undefined : { limit: concurrency }, rateLimit },
    (input, ctx) => forward(upstream, input as StoredRequest, ctx, drain),
  );
}

/** The task depends on the command's flags, so there is no folder to load it from. */
export function appOf(operation: AnyContract): App {
  const file = fileURLToPath(import.meta.url);
  const definition = definitionOf(operation) as Definition;
  const step = { ...definition, file, exportName: operation.name, value: operation, definition } as AppStep;
  const folder = fileURLToPath(new URL('.', import.meta.url));
  return { folder, operations: [operation], steps: [step], exports: [step] };
}

/** An attempt that crashes leaves no checkpoint, so a request that must be sent at most once is then not sent again. */
async function forward(
  upstream: Upstream,
  request: StoredRequest,
  ctx: StepContext,
  drain: Drain,
): Promise<StoredResponse> {
  const atMostOnce = !IDEMPOTENT.includes(request.method);
  const neverSent = (ctx.resumeFrom<Checkpoint>()?.unsentAttempt ?? 0) === ctx.attempt - 1;
  if (atMostOnce && !neverSent) throw outcomeUnknown(request, 'the proxy stopped');

  let connected = false;
  try {
    return await drain.exchange(ctx.signal, () => exchange(upstream, request, ctx, () => (connected = true)));
  } catch (error) {
    // A checkpoint renews a step's allowance of crashes, so it is left only where it is needed.
    if (atMostOnce && !connected) ctx.checkpoint({ unsentAttempt: ctx.attempt } satisfies Checkpoint);
    if (ctx.signal.aborted || hasCode(error, 'wrong_secret')) throw error;
    // Callers see this, and a system error's message names addresses and paths. The log gets it whole.
    const reason = (error as NodeJS.ErrnoException).code ?? messageOf(error);
    if (atMostOnce && connected) throw outcomeUnknown(request, reason, error);
    const what = connected ? 'gave no whole answer' : 'could not be reached';
    throw new OutlastError('upstream_failed', `The upstream ${what} (${reason}).`, {
      fix: 'Check that it is running. Then send the request again, with a new Idempotency-Key if it had one.',
      cause: error,
    });
  }
}

function outcomeUnknown({ method }: StoredRequest, reason: string, cause?: unknown): OutlastError {
  return new OutlastError(
    'worker_lost',
    `The ${method} was cut off (${reason}). It may have reached the upstream, so it is not sent again.`,
    { fix: 'Ask the upstream whether it took effect.', retry: false, cause },
  );
}
