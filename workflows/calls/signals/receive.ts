import { defineSignal, log, setDefaultSignalHandler, setHandler, workflowInfo } from '@temporalio/workflow';
import { hasCode, OutlastError } from '../../../contract/errors/outlast-error.js';
import { badOption } from '../../../contract/options/rules.js';
import type { Carried, UnreadSignal } from '../../../contract/temporal/continuation.js';
import { toOutlastError } from '../../../contract/temporal/failure.js';
import { BUILT_IN, FORMAT, type SignalEnvelope } from '../../../contract/temporal/formats.js';
import { addresseeOf } from '../../../contract/temporal/questions.js';
import { show } from '../../../common/text.js';
import { afterPastSignals, takePastSignals } from '../../resume/hooks.js';
import { builtIn } from '../../run/built-ins.js';
import { type RunScope, perRun } from '../../run/run-scope.js';
import { SignalOrder } from '../../temporal-internals/signal-order.js';

export interface Received {
  /** Its position among all the signals of the run. */
  order: number;
  payload?: unknown;
  /** What the signal's schema returned for the payload, once the payload has been validated. */
  checked?: { value: unknown };
}

/** A signal with a name that `run.ask` uses. */
export interface Answer extends Received {
  to?: string;
  key?: string;
}

type Method = 'run.waitFor' | 'run.ask';

/** How many idempotency keys of signals a generation passes on. It remembers all that it receives itself. */
const MAX_CARRIED_KEYS = 1000;

const receiverOf = perRun(({ carried: { signals = [], signalKeys } }) => ({
  seenKeys: new Set(signalKeys),
  arrivals: new SignalOrder(),
  /** The signals whose names have no inbox, oldest first. */
  unclaimed: signals.map((signal, index) => ({ ...signal, order: index - signals.length })),
  /** For each name that has an inbox, a function that returns what the inbox holds. */
  inboxes: new Map<string, () => Received[]>(),
  /** The method that each name has been used with. */
  methods: new Map<string, Method>(),
}));

export function requireDeclared(declared: string[], name: string, method: Method = 'run.waitFor'): void {
  if (declared.includes(name)) return;
  throw new OutlastError('unknown_signal', `${method} was given ${show(name)}, which the contract does not declare.`, {
    fix: declared.length > 0 ? `Use one of: ${declared.join(', ')}.` : 'Declare it under "signals".',
  });
}

/** A `run.waitFor` would take a second click on a question's answer, so a name serves only the method that used it first. */
export function reserveName(runScope: RunScope, name: string, method: Method): void {
  const { methods } = receiverOf(runScope);
  if ((methods.get(name) ?? method) !== method) {
    throw badOption(
      `The signal ${show(name)} is used with both run.ask and run.waitFor.`,
      'Declare a second signal, and give each method its own.',
    );
  }
  methods.set(name, method);
  // An earlier generation may have run other code.
  const { questions } = runScope.memo.state;
  if (method === 'run.ask' || !questions?.names.includes(name)) return;
  runScope.memo.update({ questions: { ...questions, names: questions.names.filter((each) => each !== name) } });
}

/**
 * Opens the inbox of a name. Temporal keeps a signal until it has a handler, so an inbox that opens late still gets every
 * signal, in order, after those of earlier generations.
 */
export function onSignal(
  runScope: RunScope,
  name: string,
  inbox: { add(received: Received): void; unread(): Received[]; isWaiting?(): boolean },
): void {
  const receiver = receiverOf(runScope);
  receiver.inboxes.set(name, inbox.unread);
  for (const signal of receiver.unclaimed) if (signal.name === name) inbox.add(signal);
  receiver.unclaimed = receiver.unclaimed.filter((signal) => signal.name !== name);
  const add = (order: number, args: unknown[]): void => {
    const received = unlessRepeated(runScope, order, args);
    if (received) inbox.add(received);
  };
  const handle = afterPastSignals(runScope, name, add, inbox.isWaiting);
  receiver.arrivals.expect(name);
  setHandler(defineSignal<unknown[]>(name), (...args) => handle(receiver.arrivals.next(name), args));
}

/** Passes on the signals with a name that `run.ask` uses, beginning with any that came before its first question. */
export function onAnswer(runScope: RunScope, name: string, handle: (answer: Answer) => void): void {
  reserveName(runScope, name, 'run.ask');
  const receiver = receiverOf(runScope);
  for (const signal of receiver.unclaimed) if (signal.name === name) handle(signal);
  receiver.unclaimed = receiver.unclaimed.filter((signal) => signal.name !== name);
  receiver.arrivals.expect(name);
  setHandler(defineSignal<unknown[]>(name), (...args) => handle(opened(receiver.arrivals.next(name), args)));
}

/** Passes the key of a winning answer on to later generations, where a client looks for it if the answer is sent again. */
export function keepKey(runScope: RunScope, { key }: Answer): void {
  if (key) receiverOf(runScope).seenKeys.add(key);
}

function opened(order: number, args: unknown[]): Answer {
  const [payload, second] = args as [unknown?, SignalEnvelope?];
  const envelope = second?.v === FORMAT ? second : undefined;
  const checked = envelope?.checked && (envelope.parsed ?? { value: payload });
  return { order, payload, checked, key: envelope?.key, to: addresseeOf(second) };
}

/** Returns `undefined` for a repeat, and for an answer to a question, which no `run.waitFor` may take. */
function unlessRepeated(runScope: RunScope, order: number, args: unknown[]): Received | undefined {
  const { seenKeys } = receiverOf(runScope);
  const { key, to, ...received } = opened(order, args);
  if ((key && seenKeys.has(key)) || (to !== undefined && !runScope.isOfFirstRelease)) return undefined;
  if (key) seenKeys.add(key);
  return received;
}

/** Takes the signals that Temporal is keeping for lack of a handler. A newer contract may declare names that ours lacks. */
export function drainSignals(runScope: RunScope): void {
  const receiver = receiverOf(runScope);
  const keep = (name: string, order: number, args: unknown[]): void => {
    const received = !name.startsWith(BUILT_IN) && unlessRepeated(runScope, order, args);
    if (received) receiver.unclaimed.push({ name, ...received });
  };
  for (const { name, order, args } of takePastSignals(runScope)) keep(name, order, args);
  receiver.arrivals.expect();
  setDefaultSignalHandler((name, ...args) => keep(name, receiver.arrivals.next(name), args));
}

/** What the next generation needs in order to lose no signal, and to take none twice. */
export function unreadSignals(runScope: RunScope): Required<Pick<Carried, 'signals' | 'signalKeys'>> {
  const { seenKeys, unclaimed, inboxes } = receiverOf(runScope);
  const inInboxes = [...inboxes].flatMap(([name, unread]) => unread().map((received) => ({ ...received, name })));
  const stored = ({ name, payload, checked }: UnreadSignal): UnreadSignal =>
    checked ? { name, checked } : { name, payload };
  const all = [...inInboxes, ...unclaimed].sort((one, other) => one.order - other.order);
  return { signals: all.map(stored), signalKeys: [...seenKeys].slice(-MAX_CARRIED_KEYS) };
}

/**
 * Validates a signal that came through Temporal directly, or from a client that did not know the contract. If it is
 * invalid, this calls `onRefusal` and returns `undefined`.
 */
export async function check(
  name: string,
  payload: unknown,
  onRefusal?: (error: OutlastError) => void,
): Promise<Received['checked']> {
  try {
    return { value: await builtIn('checkSignal', workflowInfo().workflowType, name, payload) };
  } catch (thrown) {
    const error = toOutlastError(thrown, 'step_failed');
    if (!hasCode(error, 'invalid_input', 'too_large')) throw thrown;
    log.warn(`A signal was dropped. ${error.message}`, { signal: name });
    onRefusal?.(error);
    return undefined;
  }
}
