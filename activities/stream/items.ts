/** What `ctx.emit` checks before it accepts a value, in a worker and in an isolated step's process alike. */
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { KIB, MAX_ITEM_BYTES, MAX_UNWRITTEN_BYTES, MIB } from '../../contract/limits.js';
import { type Loss, Snapshot } from '../../contract/values/pack.js';

/** A step that awaits `emit` waits while it has more than this unwritten. */
export const ROOM_BYTES = MIB;

export const LATE_ITEM =
  'The step called ctx.emit after it had ended, so the item is dropped. Await the work that emits.';

/** A value as JSON. */
export interface Item {
  text: string;
  /** It includes the comma that follows the item, so that no item is free. */
  bytes: number;
  losses: Loss[];
}

export function toItem(value: unknown): Item {
  const { packed, losses, failure } = Snapshot.of(value);
  if (failure) throw failure.error;
  if (packed.json === undefined) {
    const given = value === undefined ? 'undefined' : `a ${losses[0]?.kind ?? 'value'}`;
    throw new OutlastError('invalid_value', `ctx.emit was given ${given}, which JSON cannot hold.`, {
      fix: 'Emit a JSON value, such as null, or skip the call.',
      retry: false,
    });
  }
  const text = JSON.stringify(packed.json);
  const bytes = Buffer.byteLength(text);
  if (bytes <= MAX_ITEM_BYTES) return { text, bytes: bytes + 1, losses };
  const message = `The value given to ctx.emit is ${bytes} bytes as JSON; the limit is ${MAX_ITEM_BYTES / KIB} KiB.`;
  throw new OutlastError('too_large', message, {
    fix: 'Emit it in pieces, or put it in a file with ctx.files.write and emit the file.',
    retry: false,
  });
}

export function checkUnwritten(bytes: number): void {
  if (bytes <= MAX_UNWRITTEN_BYTES) return;
  const message = `The step has emitted more than ${MAX_UNWRITTEN_BYTES / MIB} MiB that is not stored yet.`;
  throw new OutlastError('too_large', message, {
    fix: 'Write "await ctx.emit(value)", which slows the step to the speed of the storage.',
    retry: false,
  });
}
