import { show } from '../../common/text.js';
import { OutlastError } from '../../contract/errors/outlast-error.js';

export interface EntryPlace {
  generation: number;
  /** The event that began the entry. */
  eventId: number;
  /** Which of the waits that began with that event it is, or -1 for any other entry. */
  index: number;
}

/** Each generation numbers its events from 1, so an id also names the generation, unless that is the first. */
export function entryId(idInHistory: string, generation = 1): string {
  return generation > 1 ? `${generation}-${idInHistory}` : idInHistory;
}

export function parseEntryId(id: string): EntryPlace {
  const [, generation = 1, eventId, index = -1] = /^(?:([1-9]\d{0,8})-)?(\d{1,9})(?:\.(\d{1,9}))?$/.exec(id) ?? [];
  if (eventId !== undefined) return { generation: Number(generation), eventId: Number(eventId), index: Number(index) };
  throw new OutlastError('invalid_request', `${show(id)} is not the id of a timeline's entry.`, {
    fix: "Give an id from the run's timeline.",
  });
}
