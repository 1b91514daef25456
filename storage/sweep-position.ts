// How far an unfinished sweep has come, so that any worker can go on from there.
import { readBytes, type Storage } from './storage.js';

/** The folders that a sweep goes through, in order. */
export const SWEPT_KINDS = ['files', 'runs'] as const;

export interface Position {
  kind: (typeof SWEPT_KINDS)[number];
  /** An entry's `cursor`. Without one, the position is the start of the folder. */
  cursor?: string;
}

/** A position only saves work. Whatever it holds, nothing is deleted on its word. */
export interface SavedPosition extends Position {
  v: 1;
  /** A random text that names the sweep which wrote it. */
  by: string;
}

export function positionKey({ root }: Storage): string {
  return `${root}sweep-position.json`;
}

/** Returns `undefined` if no sweep is unfinished, or if the record is damaged or from a later release. */
export async function readPosition(storage: Storage): Promise<SavedPosition | undefined> {
  const bytes = await readBytes(storage, positionKey(storage));
  try {
    const saved = JSON.parse(String(bytes)) as SavedPosition;
    return saved.v === 1 && SWEPT_KINDS.includes(saved.kind) && typeof (saved.cursor ?? '') === 'string'
      ? saved
      : undefined;
  } catch {
    return undefined;
  }
}

export function savePosition(storage: Storage, by: string, { kind, cursor }: Position): Promise<void> {
  const saved: SavedPosition = { v: 1, by, kind, cursor };
  return storage.store.put(positionKey(storage), Buffer.from(JSON.stringify(saved)));
}
