import type { temporal } from '@temporalio/proto';

/** The id in the marker that the SDK writes to the history for a patch. The marker's format is not documented. */
export function patchIdIn({
  markerRecordedEventAttributes: marker,
}: temporal.api.history.v1.IHistoryEvent): string | undefined {
  // The SDK's core writes this payload itself, so no payload codec has encoded it.
  const data = marker?.markerName === 'core_patch' && marker.details?.['patch-data']?.payloads?.[0]?.data;
  return data ? (JSON.parse(Buffer.from(data).toString()) as { id: string }).id : undefined;
}
