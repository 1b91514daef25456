/**
 * Temporal's SDK runs the codec before a step starts and after it ends, when no heartbeats are sent. Storage can be
 * slow or down, so a step loads and stores its own large values, and the codec passes them through.
 */
import type { Info } from '@temporalio/activity';
import { RawValue, type SerializationContext } from '@temporalio/common';
import { OFFLOAD, payloadConverter } from '../../contract/temporal/payload-converter.js';
import { pointerIn, undeferred } from '../../storage/values.js';
import type { StepHost } from '../attempt/host.js';

export async function fetchValue({ codec }: StepHost, info: Info, value: unknown): Promise<unknown> {
  if (!(value instanceof RawValue)) return value;
  const [payload = {}] = pointerIn(value.payload)
    ? await codec.decode([undeferred(value.payload)], contextOf(info))
    : [value.payload];
  return payloadConverter.fromPayload(payload);
}

export async function storeIfLarge({ codec }: StepHost, info: Info, value: RawValue): Promise<RawValue> {
  if (!value.payload.metadata?.[OFFLOAD]) return value;
  // If this fails, the SDK runs the codec again. A failure there is retried, but an error thrown here would be final.
  const [pointer = {}] = await codec.encode([value.payload], contextOf(info)).catch(() => [value.payload]);
  return RawValue.fromPayload(pointer);
}

function contextOf({ namespace, activityId, workflowExecution }: Info): SerializationContext {
  return { type: 'activity', namespace, activityId, workflowId: workflowExecution?.workflowId, isLocal: false };
}
