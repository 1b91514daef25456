/** Turns an attempt's calls of `ctx.log` into a bounded list of lines. It does no I/O. */
import { inspect } from 'node:util';
import { clip } from '../../common/text.js';
import { isError } from '../../common/value-kinds.js';
import type { LogLine } from '../../contract/inspection.js';
import { stackWithCauses } from '../../contract/values/causes.js';

/** The first lines say what the step set out to do, and the last ones how it ended. */
const FIRST = { lines: 50, characters: 16_000 };
const LAST = { lines: 150, characters: 48_000 };
const LINE = { message: 2000, fields: 20, name: 100, allFields: 6000 };
const SHORT = { depth: 3, breakLength: Infinity, maxArrayLength: 20, maxStringLength: 500 };

export class KeptLines {
  dropped = 0;
  hasWarning = false;
  private readonly first: LogLine[] = [];
  private readonly last: LogLine[] = [];
  private readonly characters = { first: 0, last: 0 };

  get lines(): LogLine[] {
    return [...this.first, ...this.last];
  }

  add(line: LogLine): void {
    const { first, last, characters } = this;
    const size = sizeOf(line);
    this.hasWarning ||= line.level === 'warn' || line.level === 'error';
    if (last.length === 0 && first.length < FIRST.lines && characters.first + size <= FIRST.characters) {
      first.push(line);
      characters.first += size;
      return;
    }
    last.push(line);
    characters.last += size;
    for (; last.length > LAST.lines || characters.last > LAST.characters; this.dropped++) {
      characters.last -= sizeOf(last.shift()!);
    }
  }
}

function sizeOf({ message, fields = {} }: LogLine): number {
  return Object.entries(fields).reduce((size, [name, text]) => size + name.length + text.length, message.length);
}

/** Copies the message and the fields as they are now. It never throws, whatever it is given. */
export function toLogLine(level: LogLine['level'], attempt: number, message: unknown, given?: unknown): LogLine {
  const time = new Date().toISOString();
  const line: LogLine = { time, level, attempt, message: textOf(() => message, LINE.message) };
  if (given === undefined || given === null) return line;
  const source = (typeof given === 'object' && !isError(given) ? given : { value: given }) as Record<string, unknown>;
  const fields: [string, string][] = [];
  let room = LINE.allFields;
  for (const name of namesIn(source).slice(0, LINE.fields)) {
    const text = room > 0 ? textOf(() => source[name], room) : '…';
    if (text === 'undefined') continue;
    fields.push([clip(name, LINE.name), text]);
    room -= text.length;
  }
  return fields.length > 0 ? { ...line, fields: Object.fromEntries(fields) } : line;
}

function namesIn(source: object): string[] {
  try {
    return Object.keys(source);
  } catch {
    return [];
  }
}

function textOf(read: () => unknown, length: number): string {
  try {
    const value = read();
    return clip(
      typeof value === 'string' ? value : isError(value) ? stackWithCauses(value) : inspect(value, SHORT),
      length,
    );
  } catch {
    return '(cannot be printed)';
  }
}
