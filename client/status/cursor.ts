/** A list's cursor: Temporal's page token, and which unfinished runs the pages so far have shown. */
import { sha256 } from '../../storage/hash.js';

const CHECKSUM_LENGTH = 6;
const MARK_LENGTH = 7;
/** This many keep a cursor near 2,000 characters, which fits in any URL. */
const MAX_MARKS = 250;

export interface Cursor {
  pageToken?: Uint8Array;
  /**
   * The `markOf` of each unfinished run shown so far. A run that ends moves to a later page, where its mark identifies
   * it.
   */
  shown: string[];
}

/** A mark has 42 bits, so a collision between two runs is very unlikely. */
export function markOf(executionId: string): string {
  return Buffer.from(sha256(executionId), 'hex').toString('base64url').slice(0, MARK_LENGTH);
}

/** Temporal responds to a damaged page token as if it were down, so a cursor carries a checksum. */
export function writeCursor(pageToken: Uint8Array, shown: string[]): string {
  const marks = shown.slice(0, MAX_MARKS).join('');
  const checksum = sha256(Buffer.concat([pageToken, Buffer.from(marks)])).slice(0, CHECKSUM_LENGTH);
  return checksum + Buffer.from(pageToken).toString('base64url') + (marks && `.${marks}`);
}

/** Returns `undefined` if `writeCursor` did not write this text. */
export function readCursor(text: string): Cursor | undefined {
  const [token = '', marks = ''] = text.slice(CHECKSUM_LENGTH).split('.');
  const pageToken = Buffer.from(token, 'base64url');
  const shown = marks.match(new RegExp(`.{${MARK_LENGTH}}`, 'g')) ?? [];
  return writeCursor(pageToken, shown) === text ? { pageToken, shown } : undefined;
}
