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
 * Defines an operation: a long-running function that calls steps, and continues after a crash or a deploy. Export it
 * from a file under `workflows/`. The function is replayed from the run's history, so it must leave all I/O to its
 * steps. `Date` and `Math.random` are safe to use.
 *
 * @example
 * export const order = operation({ name: 'order', input: z.object({ sku: z.string() }) }, async ({ sku }, run) => {
 *   run.onRollback(() => releaseStock(sku));
 *   await reserveStock(sku);
 *   return ship(sku);
 * });
 */
export function operation<
  Input extends AnySchema = DefaultSchema,
  Output extends AnySchema = DefaultSchema,
  Signals extends SignalSchemas<AnySchema> = NoSignals,
  Result extends SchemaInput<Output> = SchemaInput<Output>,
>(
  options: ContractOptions<Input, Output, Signals>,
  fn: (input: SchemaOutput<Input>, run: RunContext<Signals, SchemaInput<Input>>) => Result | Promise<Result>,
): Contract<Input, Output, Signals, Returned<Output, Result>> {
  checkContract(options, 'operation');
  requireFunction(fn, 'operation');
  return define({ ...options }, { kind: 'operation', name: options.name, fn });
}
