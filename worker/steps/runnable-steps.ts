import { fileURLToPath } from 'node:url';
import type { RunnableStep, Runner } from '../../activities/attempt/host.js';
import { RateLimiter } from '../../activities/attempt/rate-limiter.js';
import { isolatedRunner } from '../../activities/isolate/runner.js';
import { suspectRunner } from '../../activities/isolate/suspect-runner.js';
import type { Engine } from '../../client/engine.js';
import { requestTurns } from '../../client/flow/turns.js';
import type { Storage } from '../../storage/storage.js';
import type { App, AppStep } from '../app/load.js';

const ISOLATED_STEP = fileURLToPath(new URL('./isolated-step.js', import.meta.url));

/** Returns what runs in place of a step, if anything does. */
export type ReplaceStep = (name: string, storage: Storage, caller?: string) => Runner | undefined;

export function runnableSteps(
  { folder, steps, loader = 'outlast', build }: App,
  engine: Engine,
  concurrency: number,
  replace?: ReplaceStep,
  isMetered = false,
): RunnableStep[] {
  const { storage } = engine;
  const limitOf = ({ name, policy }: AppStep): string => policy.rateLimit?.key ?? `step ${name}`;
  const rates = new Map(
    steps.flatMap((step) => (step.policy.rateLimit ? [[limitOf(step), step.policy.rateLimit]] : [])),
  );
  // Waiting steps get half of the worker's slots at most.
  const slots = Math.max(1, Math.floor(concurrency / 2 / rates.size));
  const limiters = new Map(
    [...rates].map(([key, { count, windowMs }]) => [
      key,
      new RateLimiter({ count, windowMs }, slots, (request) => requestTurns(engine, key, request), isMetered),
    ]),
  );

  function runnerOf({ file, exportName, policy, fn }: AppStep, caller: string | undefined, suspected: boolean): Runner {
    const inWorker: Runner = { call: (argument, ctx) => fn(argument as never, ctx as never) };
    if (!policy.isolate && !suspected) return inWorker;
    const isolated = isolatedRunner(
      [ISOLATED_STEP, build?.folder ?? folder, file, exportName, loader],
      storage,
      caller,
    );
    return policy.isolate ? isolated : suspectRunner(isolated, inWorker);
  }

  // An external step has a task queue, and a worker there, unless a test app replaces it.
  const own = steps.filter(({ policy }) => policy.external?.taskQueue === undefined);
  return own.map((step) => ({
    name: step.name,
    policy: step.policy,
    rateLimiter: step.policy.rateLimit && limiters.get(limitOf(step)),
    open: ({ caller }, suspected) => replace?.(step.name, storage, caller) ?? runnerOf(step, caller, suspected),
  }));
}
