import { compact } from '../../contract/compact.js';
import { toMs } from '../../contract/duration.js';
import type { AnyContract } from '../../contract/options/contract.js';
import type { Terms } from '../../contract/temporal/formats.js';
import { show } from '../../contract/text.js';
import { sha256 } from '../../storage/hash.js';
import { type Incoming, parsedForm } from './check-value.js';

export function inputLabel(operation: string): string {
  return `The input of ${show(operation)}`;
}

/** Holds an input against its contract. This is the one time that the contract's schema runs for a run. */
export async function termsOf(contract: AnyContract, input: unknown): Promise<Terms> {
  const signals = Object.keys(contract.signals ?? {});
  return compact({
    parsed: await parsedForm(contract.input, input, inputLabel(contract.name)),
    deadlineMs: contract.deadline === undefined ? undefined : toMs(contract.deadline),
    checksOutput: contract.output ? (true as const) : undefined,
    signals: signals.length > 0 ? signals : undefined,
  });
}

/** The same for inputs that differ only in the order of their keys, or in which upload holds the same bytes. */
export function fingerprintOf({ json, files }: Incoming): string {
  const canonical = JSON.stringify(json, (_key, value: unknown) => {
    if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
    const file = files.get((value as { id: string }).id);
    const members = file ? { ...value, id: file.sha256, name: '', type: '' } : value;
    return Object.fromEntries(Object.entries(members).sort(([a], [b]) => (a < b ? -1 : 1)));
  });
  return sha256(canonical ?? '').slice(0, 32);
}
