/**
 * Temporal's SDK runs the codec before a step begins and after it ends, when nothing sends heartbeats. Storage can be
 * slow or down, so a step moves its own large values, and the codec lets them pass.
 */
import type { Info } from '@temporalio/activity';
import { RawValue, type SerializationContext } from '@temporalio/common';
import { OFFLOAD, payloadConverter } from '../../contract/temporal/payload-converter.js';
import { pointerIn, undeferred } from '../../storage/values.js';
import type { StepHost } from './host.js';

export async function fetchValue({ codec }: StepHost, info: Info, value: unknown): Promise<unknown> {
  if (!(value instanceof RawValue)) return value;
  const [payload = {}] = pointerIn(value.payload)
    ? await codec.decode([undeferred(value.payload)], contextOf(info))
    : [value.payload];
  return payloadConverter.fromPayload(payload);
}

export async function storeIfLarge({ codec }: StepHost, info: Info, value: RawValue): Promise<RawValue> {
  if (!value.payload.metadata?.[OFFLOAD]) return value;
  // If that fails, the SDK's own try will, and that is retried where an error here would fail the step for good.
  const [pointer = {}] = await codec.encode([value.payload], contextOf(info)).catch(() => [value.payload]);
  return RawValue.fromPayload(pointer);
}

function contextOf({ namespace, activityId, workflowExecution }: Info): SerializationContext {
  return { type: 'activity', namespace, activityId, workflowId: workflowExecution?.workflowId, isLocal: false };
}
