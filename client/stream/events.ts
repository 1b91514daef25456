/** The events of a stored segment, and their ids. It does no I/O. */
import type { StreamEvent } from '../../contract/stream.js';
import type { Segment, StreamRef } from '../../storage/stream.js';

/** Where an event is: in which stream, in which of its segments, and at which index among that segment's events. */
export interface Position {
  tag: string;
  segment: number;
  index: number;
}

export function tagOf({ identity }: StreamRef): string {
  return identity.slice(0, 8);
}

export function parseEventId(id: unknown): Position | undefined {
  const [, tag, segment, index] = (typeof id === 'string' && /^([0-9a-f]{8})-(\d{1,12})-(\d{1,12})$/.exec(id)) || [];
  return tag === undefined ? undefined : { tag, segment: Number(segment), index: Number(index) };
}

export function eventsOf(stream: StreamRef, number: number, { parts }: Segment): StreamEvent[] {
  const prefix = `${tagOf(stream)}-${number}-`;
  const events: StreamEvent[] = [];
  for (const { step, call, keep, items } of parts) {
    if (keep !== undefined) events.push({ type: 'reset', id: prefix + events.length, step, call, keep });
    for (const value of items) events.push({ type: 'item', id: prefix + events.length, step, call, value });
  }
  return events;
}
