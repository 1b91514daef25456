import type { PayloadCodec } from '@temporalio/common';
import type { Engine } from '../../client/engine.js';
import { loadValue } from '../../storage/saved.js';

/** The built-in step with which a resumed run reads what the failed run had finished. */
export function seedSteps({ storage, converter }: Engine): { readSeed(key: string): Promise<unknown> } {
  return { readSeed: (key) => loadValue({ storage, codec: converter.payloadCodecs[0] as PayloadCodec }, key) };
}
