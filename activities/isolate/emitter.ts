import { checkUnwritten, ROOM_BYTES, toItem } from '../stream/items.js';
import type { FromChild } from './messages.js';

const RESOLVED = Promise.resolve();

/** `ctx.emit` in an isolated step's process. The worker says how many bytes it has accepted, as it finds room for them. */
export class Emitter {
  private bytesUnderWay = 0;
  private room?: Promise<void>;
  private onRoom?: () => void;

  constructor(private readonly post: (message: FromChild) => void) {}

  emit(value: unknown): Promise<void> {
    const item = toItem(value);
    checkUnwritten(this.bytesUnderWay + item.bytes);
    this.bytesUnderWay += item.bytes;
    this.post({ type: 'emit', item });
    if (this.bytesUnderWay <= ROOM_BYTES) return RESOLVED;
    return (this.room ??= new Promise((resolve) => (this.onRoom = resolve)));
  }

  accepted(bytes: number): void {
    this.bytesUnderWay -= bytes;
    if (this.bytesUnderWay > ROOM_BYTES) return;
    this.onRoom?.();
    this.room = this.onRoom = undefined;
  }
}
