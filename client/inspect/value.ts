import { inspect } from 'node:util';
import type { Payload } from '@temporalio/common';
import { messageOf } from '../../common/text.js';
import { compact } from '../../common/compact.js';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import type { InspectedValue } from '../../contract/inspection.js';
import { MIB } from '../../contract/limits.js';
import { sizeOf } from '../../contract/temporal/payload-converter.js';
import { toJson } from '../../contract/values/json.js';
import { pointerIn, undeferred } from '../../storage/values.js';
import { decode } from '../call.js';
import type { Engine } from '../engine.js';
import { MAX_SHOWN_BYTES } from '../status/timeline-builder.js';

const WHOLE = { depth: null, maxArrayLength: null, maxStringLength: null };
/** Printing all of a huge value would block the server for seconds. Node marks what it leaves out. */
const HUGE = { bytes: MIB, options: { depth: null, maxArrayLength: 1000, maxStringLength: 100_000 } };

/** `unwrap` takes the user's value out of what was stored. A value that cannot be read does not hide the step's others. */
export async function inspectValue(
  engine: Engine,
  runId: string,
  payload: Payload | undefined,
  { full, unwrap = (stored) => stored }: { full?: boolean; unwrap?(stored: unknown): unknown },
): Promise<InspectedValue> {
  const pointer = payload && pointerIn(payload);
  const bytes = pointer?.bytes ?? sizeOf(payload ?? {});
  if (bytes > MAX_SHOWN_BYTES && !full) return { omitted: 'large', note: 'It is too large to load unasked.', bytes };
  try {
    const value = unwrap(await decode(engine, runId, pointer ? undeferred(payload) : payload));
    return compact({ text: inspect(value, bytes > HUGE.bytes ? HUGE.options : WHOLE), json: toJson(value) });
  } catch (error) {
    return { omitted: 'unreadable', note: `It cannot be read. ${reasonIn(error)}` };
  }
}

export function reasonIn(error: unknown): string {
  return [messageOf(error), error instanceof OutlastError && error.fix].filter(Boolean).join(' ');
}
