import { CancellationScope, condition, defineSignal, setHandler } from '@temporalio/workflow';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { parseCallbackToken } from '../../contract/ids.js';
import type { UnreadCallback } from '../../contract/temporal/continuation.js';
import { type CallbackRequest, SIGNAL } from '../../contract/temporal/formats.js';
import { compact } from '../../common/compact.js';
import type { Callback, CallbackOptions } from '../context.js';
import { afterPastSignals, pastCallbackUrl, whileBusy } from '../resume/hooks.js';
import { builtIn, recorded } from '../run/built-ins.js';
import { type RunScope, perRun } from '../run/run-scope.js';
import { timeoutOf, waiting } from './waits.js';

/** How many unread callbacks a generation passes on. */
const MAX_CARRIED = 1000;

interface Issued extends UnreadCallback {
  /** Whether the operation has received the body. */
  isRead?(): boolean;
}

const callbacksOf = perRun(
  ({ carried }) => new Map(carried.callbacks?.map((each): [number, Issued] => [each.number, each])),
);

/** The first body that each callback got, by its number. */
const bodiesOf = perRun((runScope) => {
  const { callbacks = [] } = runScope.carried;
  const bodies = new Map(callbacks.flatMap(({ number, posted }) => (posted ? [[number, posted.body] as const] : [])));
  const handle = afterPastSignals(runScope, SIGNAL.callback, (_order, args) => {
    const [number, body] = args as [number, unknown];
    if (!bodies.has(number)) bodies.set(number, body);
  });
  setHandler(defineSignal<unknown[]>(SIGNAL.callback), (...args) => handle(0, args));
  return bodies;
});

const keyOf = perRun((runScope) => CancellationScope.nonCancellable(() => makeKey(runScope)));

/**
 * The key that signs this run's URLs, in all of its generations. A worker generates it, because a workflow's own random
 * numbers can be reproduced.
 */
async function makeKey(runScope: RunScope): Promise<string> {
  if (runScope.memo.state.callbackKey) return runScope.memo.state.callbackKey;
  const callbackKey = await builtIn('newKey');
  runScope.memo.update({ callbackKey });
  // Servers check a URL against the memo, so no URL may be handed out before the memo is recorded.
  await recorded();
  return callbackKey;
}

export function callback(runScope: RunScope, options: CallbackOptions = {}): Promise<Callback> {
  return runScope.guard(async () => {
    const timeoutMs = timeoutOf(runScope, options.timeout);
    const earlier = options.url === undefined ? undefined : earlierCallback(runScope, options.url);
    const number = earlier?.number ?? runScope.next('callback');
    const bodies = bodiesOf(runScope);
    const pastUrl = pastCallbackUrl(runScope, number, options.url);
    const key = pastUrl ? '' : await whileBusy(runScope, keyOf(runScope));
    const startedMs = Date.now();
    const ownUntilMs = timeoutMs === undefined ? undefined : startedMs + timeoutMs;
    const { untilMs } = earlier ?? { untilMs: ownUntilMs };
    const request: CallbackRequest = compact({ number, key, untilMs, publicUrl: runScope.envelope.publicUrl });
    const url = pastUrl ?? (await whileBusy(runScope, builtIn('callbackUrl', request)));
    if (options.url !== undefined && tokenIn(options.url) !== tokenIn(url)) throw unknownCallback();

    const endMs = Math.min(untilMs ?? Infinity, ownUntilMs ?? Infinity);
    const wait = { startedMs, timeoutMs: endMs === Infinity ? undefined : Math.max(0, endMs - startedMs) };
    const hasArrived = (): boolean => bodies.has(number) && !runScope.isContinuing;
    const result = runScope.guard(async () => {
      await waiting(runScope, { kind: 'callback', nth: number, ...wait }, () => condition(hasArrived), hasArrived);
      return bodies.get(number);
    });
    callbacksOf(runScope).set(number, { number, untilMs, isRead: runScope.races?.watchReceipt(result) });
    return { url, result };
  });
}

function tokenIn(url: string): string {
  return String(url).split('/').at(-1) ?? '';
}

function earlierCallback(runScope: RunScope, url: string): UnreadCallback {
  const { number = 0, untilMs } = parseCallbackToken(tokenIn(url)) ?? {};
  // One that expired with no body is not carried over, and waiting for it only times out.
  const hasExpired = untilMs !== undefined && untilMs < Date.now();
  if (callbacksOf(runScope).has(number) || hasExpired) return { number, untilMs };
  throw unknownCallback();
}

function unknownCallback(): OutlastError {
  return new OutlastError(
    'unknown_callback',
    'The "url" of run.callback is not that of an unread callback of this run.',
    {
      fix: 'Give the URL that run.callback returned before the run continued, or leave "url" out to create a new one.',
      retry: false,
    },
  );
}

/** Returns the callbacks that a later generation may still wait for. Call `receiveBodies` some time before. */
export function unreadCallbacks(runScope: RunScope): UnreadCallback[] {
  const bodies = bodiesOf(runScope);
  const unread = [...callbacksOf(runScope).values()]
    .filter(({ number, untilMs = Infinity, isRead }) => (bodies.has(number) ? !isRead?.() : untilMs >= Date.now()))
    .map(({ number, untilMs }) =>
      compact({ number, untilMs, posted: bodies.has(number) ? { body: bodies.get(number) } : undefined }),
    );
  if (unread.length > MAX_CARRIED) {
    runScope.log.warn(
      `The run continued with ${unread.length} unread callbacks, and keeps only the newest ${MAX_CARRIED}. Give run.callback a timeout.`,
    );
  }
  return unread.slice(-MAX_CARRIED);
}

/** Takes the bodies that Temporal is keeping for lack of a handler. */
export function receiveBodies(runScope: RunScope): void {
  bodiesOf(runScope);
}
