import { show } from '../../common/text.js';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import type { TimelineOptions } from '../../contract/inspection.js';
import { type EntryPlace, parseEntryId } from './entry-id.js';
import type { BuiltTimeline } from './timeline-builder.js';

const MAX_ENTRIES = 1000;

/** A page of a list of entries that is still growing. */
export class TimelinePage {
  private readonly after?: EntryPlace;
  private readonly limit: number;
  // These two only move forwards, so that checking the page after each event is cheap.
  private first = 0;
  private firstUnfinished = 0;

  constructor({ after, limit = MAX_ENTRIES }: TimelineOptions, generation = 1) {
    if (!Number.isInteger(limit) || limit < 1 || limit > MAX_ENTRIES) {
      throw new OutlastError('invalid_request', `The limit of a timeline cannot be ${show(limit)}.`, {
        fix: `Give a whole number from 1 to ${MAX_ENTRIES}.`,
      });
    }
    const place = after === undefined ? undefined : parseEntryId(after);
    this.after = place?.generation === generation ? place : undefined;
    this.limit = limit;
  }

  of(all: BuiltTimeline[]): { shown: BuiltTimeline[]; hasMore?: true } {
    const end = this.endIn(all);
    return { shown: all.slice(this.first, end), hasMore: all.length > end || undefined };
  }

  /** Whether later events cannot change the page, so that the rest of the history need not be read. */
  isFinalIn(all: BuiltTimeline[]): boolean {
    const end = this.endIn(all);
    this.firstUnfinished = Math.max(this.first, this.firstUnfinished);
    while (all[this.firstUnfinished]?.entry.finishedAt) this.firstUnfinished++;
    return this.firstUnfinished >= end && all.length > end;
  }

  private endIn(all: BuiltTimeline[]): number {
    for (let next; this.after && (next = all[this.first]); this.first++) {
      const { eventId, index } = parseEntryId(next.entry.id);
      if ((eventId - this.after.eventId || index - this.after.index) > 0) break;
    }
    return this.first + this.limit;
  }
}
