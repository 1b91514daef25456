/** How the text of an idempotency key travels in a header, which holds only bytes and no control characters. */

const HEX = '[0-9A-F]';
const CONTINUATION = `(?:%[89AB]${HEX})`;
/** The percent-encoding of one character: a control character, or two to four bytes of UTF-8. */
const ESCAPE = new RegExp(
  `%[01]${HEX}|%7F|%[CD]${HEX}${CONTINUATION}|%E${HEX}${CONTINUATION}{2}|%F[0-4]${CONTINUATION}{3}`,
  'g',
);
const FITS_BARE = /^(?![" ])[ -~\P{ASCII}]*(?<! )$/u;

/** Percent-encodes the characters that are not printable ASCII, and no others. */
export function escapeKey(key: string): string {
  return key.toWellFormed().replace(/[^ -~]/gu, encodeURIComponent);
}

/** Undoes `escapeKey`. Any other `%`, such as that of `%20`, stays. */
export function unescapeKey(escaped: string): string {
  return escaped.replace(ESCAPE, (character) => {
    try {
      return decodeURIComponent(character);
    } catch {
      return character;
    }
  });
}

/** The value of the `Idempotency-Key` header. Only a quoted key is unescaped, so one that holds escapes of its own goes bare. */
export function keyAsHeader(key: string): string {
  if (unescapeKey(key) !== key && FITS_BARE.test(key)) return String.fromCharCode(...new TextEncoder().encode(key));
  return `"${escapeKey(key).replace(/["\\]/g, '\\$&')}"`;
}
