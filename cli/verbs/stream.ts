/** Prints a run's output stream. */
import { printable } from '../../common/text.js';
import type { StreamEvent } from '../../contract/stream.js';

/** Turns events into text for people. Strings are printed as they are, so that tokens join into sentences. */
export class StreamText {
  /** The call whose text is on the current line, if that line has not been ended. */
  private openCall?: string;
  /** The first half of a surrogate pair, which cannot be encoded until the second half arrives. */
  private half = '';
  private readonly counts = new Map<string, number>();

  /** Whether the text so far stops in the middle of a line. */
  get isInLine(): boolean {
    return this.openCall !== undefined;
  }

  of(event: StreamEvent): string {
    const count = this.counts.get(event.call) ?? 0;
    if (event.type === 'reset') {
      const withdrawn = count - event.keep;
      if (withdrawn <= 0) return '';
      this.counts.set(event.call, event.keep);
      const what = withdrawn === 1 ? 'item is' : `${withdrawn} items are`;
      return this.line(`[${event.step} is repeated, and its last ${what} withdrawn]`);
    }
    this.counts.set(event.call, count + 1);
    if (typeof event.value !== 'string') return this.line(JSON.stringify(event.value));
    if (event.value === '') return '';
    const start = this.openCall === event.call ? '' : this.endLine();
    const text = this.half + event.value;
    this.half = /[\ud800-\udbff]$/.exec(text)?.[0] ?? '';
    this.openCall = text.endsWith('\n') ? undefined : event.call;
    return start + text.slice(0, text.length - this.half.length).replace(/[^\n\t]+/g, printable);
  }

  /** Returns what ends the current line, if it has begun. */
  endLine(): string {
    const text = this.isInLine ? `${this.half}\n` : '';
    this.openCall = undefined;
    this.half = '';
    return text;
  }

  private line(text: string): string {
    return `${this.endLine()}${printable(text)}\n`;
  }
}

/** Prints the events, no faster than standard output takes them. Without `text`, each is a line of JSON. */
export async function printStream(events: AsyncIterable<StreamEvent>, text?: StreamText): Promise<void> {
  const { stdout } = process;
  try {
    for await (const event of events) {
      if (stdout.write(text ? text.of(event) : `${printable(JSON.stringify(event))}\n`)) continue;
      // An error means that the pipe's reader has gone, as `head` does.
      if (await new Promise((written) => stdout.write('', written))) return;
    }
  } finally {
    if (text) stdout.write(text.endLine());
  }
}
