import { define } from '../contract/definition.js';
import {
  checkContract,
  type Contract,
  type ContractOptions,
  type NoSignals,
  type Returned,
  type SignalSchemas,
} from '../contract/options/contract.js';
import { requireFunction } from '../contract/options/rules.js';
import type { AnySchema, DefaultSchema, SchemaInput, SchemaOutput } from '../contract/schema/types.js';
import type { RunContext } from './context.js';

/**
 * A long-running function made of steps. Export it from a file under `workflows/`. It is replayed from its history, so
 * it must leave all I/O to its steps; time and `Math.random` are safe.
 */
export function operation<
  Input extends AnySchema = DefaultSchema,
  Output extends AnySchema = DefaultSchema,
  Signals extends SignalSchemas<AnySchema> = NoSignals,
  Result extends SchemaInput<Output> = SchemaInput<Output>,
>(
  options: ContractOptions<Input, Output, Signals>,
  fn: (input: SchemaOutput<Input>, run: RunContext<Signals>) => Result | Promise<Result>,
): Contract<Input, Output, Signals, Returned<Output, Result>> {
  checkContract(options, 'operation');
  requireFunction(fn, 'operation');
  return define({ ...options }, { kind: 'operation', name: options.name, fn });
}
