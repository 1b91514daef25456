import { applyStreamEvent } from '../../contract/apply-stream-event.js';
import type { StreamEvent, StreamItem } from '../../contract/stream.js';
import { clip } from '../../common/text.js';

/** Consecutive items of one call, as text. */
export interface Passage {
  id: string;
  step: string;
  text: string;
}

export interface TailLimits {
  items: number;
  characters: number;
  charactersPerItem: number;
}

/** The newest items of a stream of any length, with resets applied. */
export class StreamTail {
  private readonly items: StreamItem<string>[] = [];
  /** For each call, how many of its items are older than the tail. */
  private readonly dropped = new Map<string, number>();
  /** How many items, of those that are not withdrawn, are older than the tail. */
  omitted = 0;

  constructor(private readonly limits: TailLimits) {}

  apply(events: readonly StreamEvent[]): void {
    for (const event of events) {
      if (event.type === 'item') {
        const isText = typeof event.value === 'string';
        const text = clip(
          isText ? (event.value as string) : JSON.stringify(event.value),
          this.limits.charactersPerItem,
        );
        applyStreamEvent(this.items, { ...event, value: isText ? text : `${text}\n` });
      } else {
        const before = this.dropped.get(event.call) ?? 0;
        const kept = Math.min(before, event.keep);
        this.countDropped(event.call, kept - before);
        applyStreamEvent(this.items, { ...event, keep: event.keep - kept });
      }
    }
    let characters = 0;
    const newestDropped = this.items.findLastIndex(
      ({ value }, index) =>
        (characters += value.length) > this.limits.characters || this.items.length - index > this.limits.items,
    );
    for (const { call } of this.items.splice(0, newestDropped + 1)) this.countDropped(call, 1);
  }

  /** Strings are joined as they are, so that tokens form sentences. Any other value is a line of JSON. */
  passages(): Passage[] {
    const passages: Passage[] = [];
    for (const [index, { id, step, call, value }] of this.items.entries()) {
      if (this.items[index - 1]?.call !== call) passages.push({ id, step, text: '' });
      (passages.at(-1) as Passage).text += value;
    }
    return passages;
  }

  private countDropped(call: string, change: number): void {
    this.dropped.set(call, (this.dropped.get(call) ?? 0) + change);
    this.omitted += change;
  }
}
