import type { StreamEvent, StreamItem } from './stream.js';

/**
 * Applies one event of a run's output stream to `items`, in place: an item is appended, and a reset removes the items
 * that it withdraws. Apply every event from the stream's beginning, and the array ends with each item exactly once.
 *
 * @example
 * const items: StreamItem<string>[] = [];
 * for await (const event of client.stream<string>(id)) applyStreamEvent(items, event);
 * console.log(items.map(({ value }) => value).join(''));
 */
export function applyStreamEvent<Value>(items: StreamItem<Value>[], event: StreamEvent<Value>): void {
  if (event.type === 'item') items.push(event);
  if (event.type !== 'reset') return;
  let seen = 0;
  let length = 0;
  for (const item of items) if (item.call !== event.call || seen++ < event.keep) items[length++] = item;
  items.length = length;
}
