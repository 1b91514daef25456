/** Cuts text to `length` characters, never through a surrogate pair. */
export function clip(text: string, length: number): string {
  return text.length <= length ? text : `${text.slice(0, length - 1).replace(/[\ud800-\udbff]$/, '')}…`;
}

/** Formats a value for an error message: short, on one line, and with control characters escaped. */
export function show(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(clip(value, 200));
  if (typeof value === 'function') return 'a function';
  if (Array.isArray(value)) return 'an array';
  return typeof value === 'object' && value !== null ? 'an object' : String(value);
}

export function messageOf(error: unknown): string {
  const message = (error as { message?: unknown } | null | undefined)?.message;
  return typeof message === 'string' && message !== '' ? message : String(error);
}

/** Makes a user's text safe for one line of a terminal: control and direction characters show as escapes. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu, (character) =>
    character === '\n' ? '\\n' : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** Returns the fix for an unknown name: the closest name, if this looks like a typo, and the names that exist. */
export function choicesFor(given: string, names: Iterable<string>): string {
  const sorted = [...names].sort();
  const typed = String(given).slice(0, 100).toLowerCase();
  const distances = sorted.map((name) =>
    typed.length > 2 && name.startsWith(typed) ? 1 : editDistance(typed, name.toLowerCase()),
  );
  const least = Math.min(...distances);
  const guess =
    sorted.length > 1 && least <= Math.max(2, typed.length / 3)
      ? `Did you mean "${sorted[distances.indexOf(least)]}"? `
      : '';
  return `${guess}Use one of: ${sorted.join(', ')}.`;
}

function editDistance(one: string, other: string): number {
  let above = Array.from({ length: other.length + 1 }, (_, column) => column);
  for (let line = 0; line < one.length; line++) {
    const row = [line + 1];
    for (let column = 0; column < other.length; column++) {
      const costs = [row[column], above[column + 1], (above[column] as number) - Number(one[line] === other[column])];
      row.push(Math.min(...(costs as number[])) + 1);
    }
    above = row;
  }
  return above.at(-1) as number;
}
