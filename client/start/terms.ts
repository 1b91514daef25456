import { toMs } from '../../contract/duration.js';
import type { AnyContract } from '../../contract/options/contract.js';
import type { Terms } from '../../contract/temporal/formats.js';
import { compact } from '../../common/compact.js';
import { show } from '../../common/text.js';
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
