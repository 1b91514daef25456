/**
 * Carries a thrown value from one process to another as small JSON, with its chain of causes and without credentials.
 */
import { errorClassNamed, isError, isPlain, kindOf } from '../../common/value-kinds.js';
import { defineField, put } from './packed.js';
import { clip } from '../../common/text.js';

const MAX = { causes: 5, depth: 3, fields: 20, text: 300, message: 1000, charactersPerError: 1200 };

const SECRET_NAME =
  /header|authori[sz]|^auth$|token$|secret|passw|pwd|cookie|credential|(api|access|private).?key|signature/i;
/** An HTTP client's error holds the whole request under one of these. */
const REQUEST_NAME = /^(_.*|config|options|request|req|init|socket|agent|client|stack)$/;
const SECRETS_IN_TEXT = [
  /(?<=:\/\/)[^\s/@]{1,200}(?=@)/g,
  /(?<=\b(?:Bearer|Basic) )(?=[a-z]*[^a-z\s.])[\w.~+/=-]{8,}/g,
  /(?<=[?&][\w-]{0,30}(?:token|secret|password|key|sig|signature|credential)=)[^\s&]+/gi,
];

/** An error becomes `{ name, message, code, ...fields, cause }`. Anything else that was thrown keeps its own shape. */
export function summarizeCause(thrown: unknown, level = 0): unknown {
  const room = { characters: MAX.charactersPerError };
  if (typeof thrown !== 'object' || thrown === null || Array.isArray(thrown)) return plainCopy(thrown, 0, room);
  try {
    // These are often getters, or not enumerable.
    const { name, message, code, status, cause, errors } = thrown as Record<string, unknown>;
    const fields = { code, status, ...thrown, name: undefined, message: undefined, cause: undefined };
    const summary = {
      name: textOf(name, 100),
      message: textOf(message, level === 0 ? MAX.message : MAX.text),
      ...(plainCopy(fields, 0, room) as Record<string, unknown>),
      ...(Array.isArray(errors) && isError(errors[0]) && { errors: plainCopy(errors.slice(0, 3), 1, room) }),
      cause: level < MAX.causes && cause !== thrown ? summarizeCause(cause, level + 1) : undefined,
    };
    return JSON.parse(JSON.stringify(summary));
  } catch {
    // A getter threw.
    return undefined;
  }
}

function plainCopy(value: unknown, depth: number, room: { characters: number }): unknown {
  if (typeof value === 'number' || typeof value === 'boolean' || value === null) return value;
  if (typeof value === 'bigint') return String(value);
  if (kindOf(value) === 'Date') return (value as Date).toJSON();
  if (typeof value === 'string') {
    const text = textOf(value, MAX.text) as string;
    room.characters -= text.length;
    return text;
  }
  if (typeof value !== 'object' || depth >= MAX.depth) return undefined;
  const fields = isError(value) ? { ...(value as object), name: value.name, message: value.message } : value;
  if (!Array.isArray(fields) && !isPlain(fields)) return undefined;

  // Scalars come first, so that a large field cannot crowd out a status or a code.
  const entries = Object.entries(fields).slice(0, 5 * MAX.fields);
  const rank = ([, field]: [string, unknown]): number => Number(!Array.isArray(fields) && typeof field === 'object');
  const copy = {};
  let copied = 0;
  for (const [key, field] of entries.sort((one, other) => rank(one) - rank(other))) {
    if (room.characters <= 0 || copied === MAX.fields) break;
    if (key.length > 100 || SECRET_NAME.test(key) || REQUEST_NAME.test(key)) continue;
    const kept = plainCopy(field, depth + 1, room);
    if (kept === undefined) continue;
    room.characters -= key.length + 8;
    copied++;
    put(copy, key, kept);
  }
  return Array.isArray(fields) ? Object.values(copy) : copy;
}

function textOf(value: unknown, length: number): string | undefined {
  if (typeof value !== 'string') return undefined;
  const near = value.slice(0, 2 * length);
  return clip(
    SECRETS_IN_TEXT.reduce((text, secret) => text.replace(secret, '***'), near),
    length,
  );
}

/** The reverse of `summarizeCause`: an object with a name and a message becomes an `Error` again. */
export function restoreCause(summary: unknown): unknown {
  if (typeof summary !== 'object' || summary === null || Array.isArray(summary) || isError(summary)) return summary;
  const { cause, ...fields } = summary as Record<string, unknown>;
  const wasError = typeof fields.name === 'string' && typeof fields.message === 'string';
  return wasError ? restoreError(fields, restoreCause(cause)) : summary;
}

export function restoreError({ name, message, ...fields }: Record<string, unknown>, cause?: unknown): Error {
  const ErrorClass = errorClassNamed(name);
  const error = new ErrorClass(String(message), cause === undefined ? undefined : { cause });
  defineField(error, 'name', name, false);
  defineField(error, 'stack', `${String(name)}: ${String(message)}`, false);
  for (const [key, value] of Object.entries(fields)) defineField(error, key, value, true);
  return error;
}

/** Formats an error for a log: its stack and fields, and then a line for each cause. */
export function stackWithCauses(error: Error): string {
  const { cause, ...fields } = (summarizeCause(error) ?? {}) as Record<string, unknown>;
  // The stack begins with these two.
  delete fields.name;
  delete fields.message;
  const own = Object.keys(fields).length > 0 ? [`Fields: ${JSON.stringify(fields)}`] : [];
  return [error.stack ?? String(error), ...own, ...causeLines(cause).map((line) => `Caused by: ${line}`)].join('\n');
}

/** One line of text for each error in a summary's chain, starting with the summary's own. */
export function causeLines(summary: unknown): string[] {
  if (summary === undefined) return [];
  if (typeof summary !== 'object' || summary === null || Array.isArray(summary)) return [JSON.stringify(summary)];
  const { name, message, cause, ...fields } = summary as Record<string, unknown>;
  const words = [[name, message].filter(Boolean).join(': '), Object.keys(fields).length > 0 && JSON.stringify(fields)];
  return [words.filter(Boolean).join(' '), ...causeLines(cause)];
}
