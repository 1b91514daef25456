import { OutlastError } from '../../contract/errors/outlast-error.js';
import { evidentEncoding } from '../../common/encoding.js';
import { show } from '../../common/text.js';

export const UTF16_FIX = 'Send a UTF-16 file with curl --data-binary @file, since -d drops some of its bytes.';

/**
 * Chooses the encoding from the bytes, else from the declared charset, else UTF-8. The bytes come first because Windows
 * tools save UTF-16 files, which clients then send under any label. Returns the Encoding Standard's name.
 */
export function encodingOf(bytes: Uint8Array, charset = 'utf-8'): string {
  try {
    return evidentEncoding(bytes) ?? new TextDecoder(charset).encoding;
  } catch {
    throw new OutlastError('unsupported_media_type', `The charset ${show(charset)} is not known.`, {
      fix: 'Send UTF-8.',
    });
  }
}

/**
 * Drops a BOM. Bytes that are invalid in the encoding are rejected, never replaced, so that no input is silently
 * changed.
 */
export function decodeText(bytes: Uint8Array, encoding: string): string {
  // Node 20's own decoder takes windows-1252 for Latin-1, and so loses the euro sign and curly quotes.
  const text = encoding === 'windows-1252' ? decodeWindows1252(bytes) : decodeStrictly(bytes, encoding);
  if (text !== undefined) return text;
  throw new OutlastError('invalid_request', `The body is not valid ${encoding.toUpperCase()}.`, {
    fix: encoding.startsWith('utf-16')
      ? UTF16_FIX
      : 'Send UTF-8, or name its encoding, as in "Content-Type: application/json; charset=windows-1252".',
  });
}

/** The bytes 0x80 to 0x9F, which are all that differs from Latin-1. Five of them have no character. */
const WINDOWS_1252 = '€\ufffd‚ƒ„…†‡ˆ‰Š‹Œ\ufffdŽ\ufffd\ufffd‘’“”•–—˜™š›œ\ufffdžŸ';

function decodeWindows1252(bytes: Uint8Array): string | undefined {
  const text = Buffer.from(bytes)
    .toString('latin1')
    .replace(/[\x80-\x9f]/g, (byte) => WINDOWS_1252.charAt(byte.charCodeAt(0) - 0x80));
  return text.includes('\ufffd') ? undefined : text;
}

function decodeStrictly(bytes: Uint8Array, encoding: string): string | undefined {
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    return undefined;
  }
}
