import { defineSignal, log, setHandler, workflowInfo } from '@temporalio/workflow';
import { hasCode, OutlastError } from '../../../contract/errors/outlast-error.js';
import { toOutlastError } from '../../../contract/temporal/failure.js';
import { FORMAT, type SignalEnvelope } from '../../../contract/temporal/formats.js';
import { show } from '../../../common/text.js';
import { builtIn } from '../../run/built-ins.js';
import { type RunScope, perRun } from '../../run/run-scope.js';

export interface Received {
  payload: unknown;
  /** What the signal's schema returned for the payload, once the payload has been validated. */
  checked?: { value: unknown };
}

const seenKeysOf = perRun(() => new Set<string>());

export function requireDeclared(declared: string[], name: string): void {
  if (declared.includes(name)) return;
  throw new OutlastError(
    'unknown_signal',
    `run.waitFor was given ${show(name)}, which the contract does not declare.`,
    {
      fix: declared.length > 0 ? `Use one of: ${declared.join(', ')}.` : 'Declare it under "signals".',
    },
  );
}

/** Temporal keeps a signal until it has a handler, so one that is set late still gets every signal, in order. */
export function onSignal(runScope: RunScope, name: string, handle: (received: Received) => void): void {
  const seenKeys = seenKeysOf(runScope);
  setHandler(defineSignal<[unknown?, SignalEnvelope?]>(name), (payload, second) => {
    const envelope = second?.v === FORMAT ? second : undefined;
    if (envelope?.key && seenKeys.has(envelope.key)) return;
    if (envelope?.key) seenKeys.add(envelope.key);
    handle({ payload, checked: envelope?.checked && (envelope.parsed ?? { value: payload }) });
  });
}

/** For a signal that came through Temporal directly, or from a client that did not know the contract. */
export async function check(name: string, payload: unknown): Promise<Received['checked']> {
  try {
    return { value: await builtIn('checkSignal', workflowInfo().workflowType, name, payload) };
  } catch (thrown) {
    const error = toOutlastError(thrown, 'step_failed');
    if (!hasCode(error, 'invalid_input', 'too_large')) throw thrown;
    log.warn(`A signal was dropped. ${error.message}`, { signal: name });
    return undefined;
  }
}
