import type { Engine } from '../../client/engine.js';
import { recordOnce } from '../../client/flow/record-once.js';
import { chosenId } from '../../client/start/idempotency.js';
import type { Keyed } from '../../client/start/key-spellings.js';
import { findWorkflow } from '../../client/status/execution.js';
import { helperId } from '../../contract/ids.js';
import { digestOf } from '../../storage/hash.js';

/**
 * A caller's name is a digest under the secret, and scopes its idempotency keys. During a rotation it has a name under each
 * secret, the current one first. This returns the one that the key belongs to, so that a repeat is never sent again.
 */
export async function callerOf(engine: Engine, operation: string, names: string[], keyed: Keyed): Promise<string> {
  const [current = '', fallback] = names;
  if (fallback === undefined || keyed.idempotencyKey === undefined) return current;
  for (const caller of names) {
    const id = await chosenId(engine, operation, { ...keyed, caller });
    if (id && (await findWorkflow(engine, id))) return caller;
  }
  // A proxy that has the two secrets the other way round may have the same request right now. The first to record wins.
  const id = helperId(engine.taskQueue, 'caller', digestOf(...names.toSorted(), keyed.idempotencyKey));
  return recordOnce(engine, id, 'caller', current);
}
