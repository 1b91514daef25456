import { isUtf8 } from 'node:buffer';
import { MIMEType } from 'node:util';
import parseRange from 'range-parser';
import type { Keyed } from '../client/start/key-spellings.js';
import { OutlastError } from '../contract/errors/outlast-error.js';
import { show } from '../common/text.js';
import { unescapeKey } from '../contract/http/idempotency-key.js';

/** Gateways commonly cut a connection that is silent for longer. A caller that wants to wait longer polls again. */
const MAX_WAIT_SECONDS = 60;

/** Splits a `Prefer` header at the commas that are not between quotes. */
export function preferencesIn(prefer: string | null): string[] {
  return prefer?.match(/(?:"(?:\\.|[^"\\])*"?|[^,"])+/g) ?? [];
}

/**
 * Returns how long `Prefer: wait=N` asks to wait. As in RFC 7240, the first `wait` counts and a malformed one is
 * ignored.
 */
export function preferredWaitMs(prefer: string | null): number {
  const wait = preferencesIn(prefer).find((preference) => /^\s*wait\s*(=|;|$)/i.test(preference));
  const seconds = /^\s*wait\s*=\s*("?)(\d+(?:\.\d+)?)\1\s*(;|$)/i.exec(wait ?? '')?.[2];
  return Math.round(Math.min(Number(seconds ?? 0), MAX_WAIT_SECONDS) * 1000);
}

/** A header arrives with one character for each byte. curl sends text as UTF-8, and `fetch` sends it as Latin-1. */
export function headerText(value: string): string {
  const bytes = Buffer.from(value, 'latin1');
  return isUtf8(bytes) && bytes.toString('latin1') === value ? bytes.toString() : value;
}

/** The text of an `Idempotency-Key`, however it was encoded, and its spelling in the header. */
export function keyedBy(header: string | null): Keyed {
  const sentKey = idempotencyKey(header);
  if (sentKey === undefined) return {};
  const text = headerText(sentKey);
  return { idempotencyKey: header?.startsWith('"') ? unescapeKey(text) : text, sentKey };
}

/** The key as it is spelled in the header, without the quotes if it has any. */
export function idempotencyKey(header: string | null): string | undefined {
  if (!header?.startsWith('"')) return header ?? undefined;
  const quoted = /^"((?:\\["\\]|[^"\\])*)"$/.exec(header)?.[1];
  if (quoted !== undefined) return quoted.replace(/\\(.)/g, '$1');
  throw new OutlastError('invalid_request', `The Idempotency-Key ${show(header)} is not one quoted string.`, {
    fix: 'Send one key, such as a UUID, either bare or between two double quotes.',
  });
}

export function bearerToken(authorization: string | null): string | undefined {
  return /^bearer +(\S.*)$/i.exec(authorization ?? '')?.[1];
}

/** The media type in lower case, or `''` if there is none that can be read. */
export function mediaType(contentType: string | null): { type: string; charset?: string } {
  try {
    const { essence, params } = new MIMEType(contentType ?? '');
    return { type: essence, charset: params.get('charset') ?? undefined };
  } catch {
    return { type: '' };
  }
}

/** `undefined` means the whole file, which is also sent for a malformed header or for several ranges. */
export function byteRange(header: string | null, size: number): parseRange.Range | 'unsatisfiable' | undefined {
  if (!header || !/^bytes=(\d+-\d*|-\d+)$/.test(header)) return undefined;
  // The last N bytes of a shorter file are all of it, where the parser sees no range at all.
  if (Number(/=-(\d+)/.exec(header)?.[1]) > size) return undefined;
  const ranges = parseRange(size, header);
  return typeof ranges === 'number' ? 'unsatisfiable' : ranges[0];
}
