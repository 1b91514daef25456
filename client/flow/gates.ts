import { toMs } from '../../contract/duration.js';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { helperId } from '../../contract/ids.js';
import type { AnyContract } from '../../contract/options/contract.js';
import type { Gate } from '../../contract/temporal/flow.js';
import { compact } from '../../common/compact.js';
import { messageOf, show } from '../../common/text.js';
import { digestOf } from '../../storage/hash.js';

/** The gates of a run with this input, in the order that it passes them. */
export function gatesOf(taskQueue: string, contract: AnyContract, input: unknown): Gate[] {
  const { name, singleton, debounce, concurrency } = contract;
  const idOf = (kind: string, { key }: { key?: (input: unknown) => string }): string =>
    helperId(taskQueue, kind, name, ...(key ? [digestOf(keyOf(name, key, input))] : []));
  const gates: Gate[] = [];
  if (singleton) {
    gates.push({ id: idOf(singleton.mode === 'replace' ? 'replace' : 'singleton', singleton), kind: singleton.mode });
  }
  if (debounce) {
    const atMostMs = debounce.atMost === undefined ? undefined : toMs(debounce.atMost);
    gates.push(compact({ id: idOf('debounce', debounce), kind: 'debounce', quietMs: toMs(debounce.quiet), atMostMs }));
  }
  if (concurrency) {
    const { limit, maxQueued } = concurrency;
    gates.push(compact({ id: idOf('concurrency', concurrency), kind: 'concurrency', limit, maxQueued }));
  }
  return gates;
}

export function keyOf(operation: string, key: (input: unknown) => string, input: unknown): string {
  const refusal = (why: string, cause?: unknown): OutlastError =>
    new OutlastError('invalid_input', `The key of ${show(operation)} cannot be made from this input: ${why}`, {
      fix: 'Correct the input, or make the "key" function give text for every input that the schema allows.',
      retry: false,
      cause,
    });
  let made: unknown;
  try {
    made = key(input);
  } catch (error) {
    throw refusal(messageOf(error), error);
  }
  if (typeof made === 'string' || typeof made === 'number') return String(made);
  throw refusal(`it gave ${show(made)}.`);
}
