import { condition, defineSignal, log, setHandler, workflowInfo } from '@temporalio/workflow';
import { hasCode, OutlastError } from '../../contract/errors.js';
import { toOutlastError } from '../../contract/temporal/failure.js';
import { FORMAT, type SignalEnvelope } from '../../contract/temporal/formats.js';
import { show } from '../../contract/values/text.js';
import type { WaitOptions } from '../context.js';
import { builtIn } from '../run/built-ins.js';
import { type Life, perRun } from '../run/life.js';
import { timeoutOf, waiting } from './waits.js';

interface Received {
  payload: unknown;
  envelope?: SignalEnvelope;
}

const signalsOf = perRun(() => ({ inboxes: new Map<string, Received[]>(), seenKeys: new Set<string>() }));

/** Temporal keeps a signal until it has a handler, so an inbox that is opened late still gets every one, in order. */
function inboxOf(life: Life, name: string): Received[] {
  const { inboxes, seenKeys } = signalsOf(life);
  const known = inboxes.get(name);
  if (known) return known;
  const inbox: Received[] = [];
  inboxes.set(name, inbox);
  setHandler(defineSignal<[unknown?, SignalEnvelope?]>(name), (payload, second) => {
    const envelope = second?.v === FORMAT ? second : undefined;
    if (envelope?.key && seenKeys.has(envelope.key)) return;
    if (envelope?.key) seenKeys.add(envelope.key);
    inbox.push({ payload, envelope });
  });
  return inbox;
}

export function waitFor(life: Life, declared: string[], name: string, options: WaitOptions = {}): Promise<unknown> {
  return life.guard(async () => {
    if (!declared.includes(name)) {
      throw new OutlastError(
        'unknown_signal',
        `run.waitFor was given ${show(name)}, which the contract does not declare.`,
        {
          fix: declared.length > 0 ? `Use one of: ${declared.join(', ')}.` : 'Declare it under "signals".',
        },
      );
    }
    const inbox = inboxOf(life, name);
    const hasArrived = (): boolean => inbox.length > 0;
    const wait = { kind: 'signal', name, startedMs: Date.now(), timeoutMs: timeoutOf(options.timeout) } as const;
    for (;;) {
      const received = inbox.shift();
      if (!received) {
        await waiting(life, wait, () => condition(hasArrived), hasArrived);
      } else if (received.envelope?.checked) {
        return received.envelope.parsed ? received.envelope.parsed.value : received.payload;
      } else {
        const checked = await check(name, received.payload);
        if (checked) return checked.value;
      }
    }
  });
}

/** For a signal that came through Temporal directly, or from a client that did not know the contract. */
async function check(name: string, payload: unknown): Promise<{ value: unknown } | undefined> {
  try {
    return { value: await builtIn('checkSignal', workflowInfo().workflowType, name, payload) };
  } catch (thrown) {
    const error = toOutlastError(thrown, 'step_failed');
    if (!hasCode(error, 'invalid_input', 'too_large')) throw thrown;
    log.warn(`A signal was dropped. ${error.message}`, { signal: name });
    return undefined;
  }
}
