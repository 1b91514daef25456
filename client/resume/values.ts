import type { PayloadCodec } from '@temporalio/common';
import type { ValueStore } from '../../storage/saved.js';
import type { Engine } from '../engine.js';

export function valuesOf({ storage, converter }: Engine): ValueStore {
  return { storage, codec: converter.payloadCodecs[0] as PayloadCodec };
}
