import { type Duration, toMs } from '../contract/duration.js';
import { OutlastError } from '../contract/errors/outlast-error.js';
import { NAME } from '../contract/ids.js';
import { show } from '../common/text.js';

type Parser<T> = (value: string) => T;

function refuse(flag: string, value: string, wanted: string): never {
  throw new OutlastError('invalid_option', `${flag} cannot be ${show(value)}.`, { fix: `Give it ${wanted}.` });
}

function whole(flag: string, min: number, max: number, wanted: string): Parser<number> {
  return (value) => (/^\d+$/.test(value) && +value >= min && +value <= max ? +value : refuse(flag, value, wanted));
}

export function port(flag: string): Parser<number> {
  return whole(flag, 0, 65_535, 'a whole number from 1 to 65535, or 0 for any free port');
}

export function count(flag: string, max = 1_000_000): Parser<number> {
  return whole(flag, 1, max, `a whole number from 1 to ${max}`);
}

/** Parses a duration to milliseconds. Any number but 0 needs a unit, because `--drain 30` could also mean seconds. */
export function duration(flag: string): Parser<number> {
  return (value) => {
    try {
      return value === '0' ? 0 : toMs(value as Duration);
    } catch {
      return refuse(flag, value, 'a duration with its unit, such as 500ms, 30s or 5m');
    }
  };
}

/** Rejects what an unset shell variable leaves behind: an empty value, or the next flag. */
export function text(flag: string): Parser<string> {
  return (value) => (value.trim() === '' || value.startsWith('--') ? refuse(flag, value, 'a value') : value);
}

/** For a flag that can be repeated, or given several names with commas between them. */
export function headerNames(flag: string): (value: string, before?: string[]) => string[] {
  return (value, before = []) => {
    const names = value.split(',').map((name) => name.trim());
    if (!names.every((name) => /^\w[\w.-]*$/.test(name)))
      refuse(flag, value, "a header's name, such as X-Forwarded-User");
    return [...before, ...names];
  };
}

export function queueNames(flag: string): (value: string, before?: string[]) => string[] {
  return (value, before = []) => {
    const names = value.split(',').map((name) => name.trim());
    if (!names.every((name) => NAME.test(name))) refuse(flag, value, "a queue's name, such as gpu");
    return [...before, ...names];
  };
}

export function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  ${line}`).join('\n')}`;
}
