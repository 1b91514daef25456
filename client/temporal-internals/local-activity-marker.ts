/** Reads the marker that the SDK writes to the history when a local activity ends. Its format is not documented. */
import type { temporal } from '@temporalio/proto';

type HistoryEvent = temporal.api.history.v1.IHistoryEvent;

export interface LocalMarker {
  activity_id?: string;
  activity_type?: string;
  original_schedule_time?: { seconds: number; nanos: number } | null;
  complete_time?: { seconds: number; nanos: number } | null;
}

/** Returns `undefined` for any event that is not the marker of a local activity. */
export function localMarkerIn({ markerRecordedEventAttributes: marker }: HistoryEvent): LocalMarker | undefined {
  // The SDK's core writes this payload itself, so no payload codec has encoded it.
  const data = marker?.markerName === 'core_local_activity' && marker.details?.data?.payloads?.[0]?.data;
  return data ? (JSON.parse(Buffer.from(data).toString()) as LocalMarker) : undefined;
}

/** Returns the local activity's result, which is still encoded by the payload codecs. */
export function localResultIn(event: HistoryEvent): temporal.api.common.v1.IPayload | undefined {
  return event.markerRecordedEventAttributes?.details?.result?.payloads?.[0];
}
