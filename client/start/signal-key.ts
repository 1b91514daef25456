import { randomBytes } from 'node:crypto';
import type { SignalEnvelope } from '../../contract/temporal/formats.js';
import { digestOf } from '../../storage/hash.js';
import { decode } from '../call.js';
import type { Engine } from '../engine.js';
import type { Execution } from '../status/execution.js';
import { eventsAfter } from '../status/history.js';
import { type Keyed, spellingsOf } from './key-spellings.js';

type StoredKey = Pick<SignalEnvelope, 'key' | 'exactKey'>;

/** The part of a signal's envelope by which the run recognizes a repeat. */
export async function signalKey(
  engine: Engine,
  run: Execution,
  name: string,
  request: Keyed & { caller?: string; to?: string; signal?: AbortSignal },
): Promise<StoredKey & { key: string }> {
  const { idempotencyKey, caller, to, signal } = request;
  // Temporal recognizes a request that the connection sends again, but only until the run continues.
  if (idempotencyKey === undefined) return { key: randomBytes(9).toString('base64url') };
  if (to !== undefined) return { key: digestOf(name, caller, idempotencyKey, to), exactKey: true };
  const hashed = (key: string): string => digestOf(name, caller, key);
  const older = spellingsOf(request).map(hashed);
  if (older.length > 0) {
    for await (const { workflowExecutionSignaledEventAttributes: received } of eventsAfter(engine, run, 0, signal)) {
      if (received?.signalName !== name) continue;
      const stored = await decode<StoredKey | null>(engine, run.id, received.input?.payloads?.[1]);
      if (stored?.key && !stored.exactKey && older.includes(stored.key)) return { key: stored.key };
    }
  }
  return { key: hashed(idempotencyKey), exactKey: true };
}
