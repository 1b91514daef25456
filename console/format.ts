const UNITS = [
  ['d', 86_400],
  ['h', 3600],
  ['m', 60],
  ['s', 1],
] as const;

const clock = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'medium' });
const counts = new Intl.NumberFormat();

/** `340ms`, `4.2s`, `3m 5s`. */
export function span(durationMs: number): string {
  const ms = Math.max(0, Math.round(durationMs));
  if (ms < 1000) return `${ms}ms`;
  return ms < 9950 ? `${Number((ms / 1000).toFixed(1))}s` : roughly(ms);
}

/** In whole seconds and at most two units, for a time that is still changing. */
export function roughly(durationMs: number, units = 2): string {
  let seconds = Math.max(0, Math.round(durationMs / 1000));
  const first = UNITS.findIndex(([, size]) => seconds >= size);
  if (first < 0) return '0s';
  const parts = UNITS.slice(first, first + units).map(([unit, size]) => {
    const whole = Math.floor(seconds / size);
    seconds -= whole * size;
    return whole > 0 ? `${whole}${unit}` : '';
  });
  return parts.join(' ').trim();
}

export function ago(time: string, nowMs: number): string {
  const sinceMs = nowMs - Date.parse(time);
  return sinceMs < 5000 ? 'just now' : `${roughly(sinceMs, 1)} ago`;
}

export const until = (time: string, nowMs: number): string => roughly(Date.parse(time) - nowMs);
export const dateTime = (time: string): string => clock.format(new Date(time));
export const capitalized = (word: string): string => word.charAt(0).toUpperCase() + word.slice(1);
export const count = (number: number): string => counts.format(number);

export function bytes(size: number): string {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, size)) / 3));
  return `${Number((size / 1000 ** power).toFixed(1))} ${['B', 'kB', 'MB', 'GB', 'TB'][power]}`;
}
