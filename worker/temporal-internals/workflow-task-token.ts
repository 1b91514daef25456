import protobuf from 'protobufjs/minimal.js';
import type { HistoryEvent } from '../../client/status/history.js';

const [VARINT, BYTES] = [0, 2];

/**
 * The token of a workflow task, from the event that records its start. The SDK never shows a worker these tokens, so this
 * builds the server's own message, `temporal.server.api.token.v1.Task`. The server refuses it unless that very attempt is
 * still running. A history shows only first attempts before they end.
 */
export function workflowTaskToken(
  namespaceId: string,
  { id, executionId }: { id: string; executionId: string },
  started: HistoryEvent,
): Uint8Array {
  const writer = protobuf.Writer.create();
  const field = (number: number, type: number): typeof writer => writer.uint32((number << 3) | type);
  field(1, BYTES).string(namespaceId);
  field(2, BYTES).string(id);
  field(3, BYTES).string(executionId);
  field(4, VARINT).int64(started.workflowTaskStartedEventAttributes?.scheduledEventId ?? 0);
  field(5, VARINT).int32(1);
  field(10, VARINT).int64(started.eventId ?? 0);
  field(11, VARINT).int64(started.version ?? 0);
  return writer.finish();
}
