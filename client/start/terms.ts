import { toMs } from '../../contract/duration.js';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import type { AnyContract } from '../../contract/options/contract.js';
import { faultOfTags, TAG_RULE } from '../../contract/tags.js';
import type { Terms } from '../../contract/temporal/formats.js';
import { compact } from '../../common/compact.js';
import { messageOf, show } from '../../common/text.js';
import { digestOf } from '../../storage/hash.js';
import { gatesOf, keyOf } from '../flow/gates.js';
import { parsedForm } from './check-value.js';

export function inputLabel(operation: string): string {
  return `The input of ${show(operation)}`;
}

/**
 * Validates an input against its contract. This is the only time that the contract's schema and keys are evaluated for
 * a run.
 */
export async function termsOf(taskQueue: string, contract: AnyContract, input: unknown): Promise<Terms> {
  const signals = Object.keys(contract.signals ?? {});
  const parsed = await parsedForm(contract.input, input, inputLabel(contract.name));
  const value = parsed ? parsed.value : input;
  const gates = gatesOf(taskQueue, contract, value);
  return compact({
    parsed,
    gates: gates.length > 0 ? gates : undefined,
    deadlineMs: contract.deadline === undefined ? undefined : toMs(contract.deadline),
    checksOutput: contract.output ? (true as const) : undefined,
    signals: signals.length > 0 ? signals : undefined,
    onDeploy: contract.onDeploy === 'stay' ? contract.onDeploy : undefined,
    priority: contract.priority,
    fairnessKey: contract.fairness && digestOf(keyOf(contract.name, contract.fairness.key, value)),
  });
}

/** The tags that a contract gives the run with these terms and this input. */
export function contractTags({ name, tags }: AnyContract, { parsed }: Terms, input: unknown): readonly string[] {
  const refusal = (why: string, cause?: unknown): OutlastError =>
    new OutlastError('invalid_input', `The tags of ${show(name)} cannot be made from this input: ${why}`, {
      fix: `Correct the input, or make the "tags" function return ${TAG_RULE}.`,
      retry: false,
      cause,
    });
  if (!tags) return [];
  let made: readonly string[];
  try {
    made = tags(parsed ? parsed.value : input);
  } catch (error) {
    throw refusal(messageOf(error), error);
  }
  const fault = faultOfTags(made);
  if (fault !== undefined) throw refusal(`${fault}.`);
  return made;
}
