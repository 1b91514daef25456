import { CancellationScope, condition, defineSignal, setHandler } from '@temporalio/workflow';
import { type CallbackRequest, SIGNAL } from '../../contract/temporal/formats.js';
import { compact } from '../../common/compact.js';
import type { Callback, WaitOptions } from '../context.js';
import { builtIn, recorded } from '../run/built-ins.js';
import { type RunScope, perRun } from '../run/run-scope.js';
import { timeoutOf, waiting } from './waits.js';

const callbacksOf = perRun((runScope) => {
  /** The first body that each callback got, by its number. */
  const bodies = new Map<number, unknown>();
  setHandler(defineSignal<[number, unknown]>(SIGNAL.callback), (number, body) => {
    if (!bodies.has(number)) bodies.set(number, body);
  });
  return { bodies, makingKey: CancellationScope.nonCancellable(() => makeKey(runScope)) };
});

/**
 * The key that signs this run's URLs. A worker generates it, because a workflow's own random numbers can be reproduced.
 */
async function makeKey(runScope: RunScope): Promise<string> {
  const callbackKey = await builtIn('newKey');
  runScope.memo.update({ callbackKey });
  // Servers check a URL against the memo, so no URL may be handed out before the memo is recorded.
  await recorded();
  return callbackKey;
}

export function callback(runScope: RunScope, options: WaitOptions = {}): Promise<Callback> {
  return runScope.guard(async () => {
    const timeoutMs = timeoutOf(runScope, options.timeout);
    const number = runScope.next('callback');
    const { bodies, makingKey } = callbacksOf(runScope);
    const key = await makingKey;
    const startedMs = Date.now();
    const untilMs = timeoutMs === undefined ? undefined : startedMs + timeoutMs;
    const request: CallbackRequest = compact({ number, key, untilMs, publicUrl: runScope.envelope.publicUrl });
    const url = await builtIn('callbackUrl', request);

    const hasArrived = (): boolean => bodies.has(number);
    const result = runScope.guard(async () => {
      await waiting(runScope, { kind: 'callback', startedMs, timeoutMs }, () => condition(hasArrived), hasArrived);
      return bodies.get(number);
    });
    return { url, result };
  });
}
