import { CancellationScope, condition, defineSignal, setHandler } from '@temporalio/workflow';
import { type CallbackRequest, SIGNAL } from '../../contract/temporal/formats.js';
import { compact } from '../../common/compact.js';
import type { Callback, WaitOptions } from '../context.js';
import { builtIn, recorded } from '../run/built-ins.js';
import { type Life, perRun } from '../run/run-scope.js';
import { timeoutOf, waiting } from './waits.js';

const callbacksOf = perRun((life) => {
  /** The first body that each callback got, by its number. */
  const bodies = new Map<number, unknown>();
  setHandler(defineSignal<[number, unknown]>(SIGNAL.callback), (number, body) => {
    if (!bodies.has(number)) bodies.set(number, body);
  });
  return { bodies, makingKey: CancellationScope.nonCancellable(() => makeKey(life)) };
});

/** The key that signs this run's URLs. A worker makes it, since the workflow's own random numbers can be replayed. */
async function makeKey(life: Life): Promise<string> {
  const callbackKey = await builtIn('newKey');
  life.memo.update({ callbackKey });
  // Servers check a URL against the memo, so no URL may leave before that is recorded.
  await recorded();
  return callbackKey;
}

export function callback(life: Life, options: WaitOptions = {}): Promise<Callback> {
  return life.guard(async () => {
    const timeoutMs = timeoutOf(life, options.timeout);
    const number = life.next('callback');
    const { bodies, makingKey } = callbacksOf(life);
    const key = await makingKey;
    const startedMs = Date.now();
    const untilMs = timeoutMs === undefined ? undefined : startedMs + timeoutMs;
    const request: CallbackRequest = compact({ number, key, untilMs, publicUrl: life.envelope.publicUrl });
    const url = await builtIn('callbackUrl', request);

    const hasArrived = (): boolean => bodies.has(number);
    const result = life.guard(async () => {
      await waiting(life, { kind: 'callback', startedMs, timeoutMs }, () => condition(hasArrived), hasArrived);
      return bodies.get(number);
    });
    return { url, result };
  });
}
