import { OutlastError } from '../../contract/errors/outlast-error.js';
import { show } from '../../common/text.js';
import type { Call } from '../call.js';
import { mediaType } from '../headers.js';
import { bodyBytes } from './bytes.js';
import { parseIfJson, parseJson } from './json.js';
import { decodeText, encodingOf } from './text.js';

const MENTIONS_RESUME = /resum/i;

/**
 * Whether a retry asks to resume. A plain retry takes no body, and ignores one that is about something else. But a
 * mistaken request to resume is rejected, because a plain retry in its place would repeat the finished steps.
 */
export async function asksToResume({ request, url, api: { limits } }: Call): Promise<boolean> {
  if ([...url.searchParams.keys()].some(isLikeResume)) throw mistaken('A retry does not read "resume" from the query.');
  const bytes = await bodyBytes(request, limits);
  const text = decodeText(bytes, encodingOf(bytes, mediaType(request.headers.get('content-type')).charset));
  const body = parseIfJson(text, limits.jsonDepth, 'The body', () =>
    MENTIONS_RESUME.test(text) ? parseJson(text, limits.jsonDepth, 'The body') : undefined,
  );
  if (typeof body !== 'object' || body === null || Array.isArray(body)) {
    if (MENTIONS_RESUME.test(text)) throw mistaken(`The body of a retry cannot be ${show(body)}.`);
    return false;
  }
  const misspelled = Object.keys(body).find((field) => field !== 'resume' && isLikeResume(field));
  if (misspelled) throw mistaken(`The body of a retry has no field ${show(misspelled)}.`);
  const resume = (body as { resume?: unknown }).resume ?? false;
  if (typeof resume !== 'boolean') throw mistaken(`The "resume" of a retry cannot be ${show(resume)}.`);
  return resume;
}

function isLikeResume(name: string): boolean {
  return MENTIONS_RESUME.test(name);
}

function mistaken(message: string): OutlastError {
  return new OutlastError('invalid_request', message, {
    fix: 'Send the body {"resume":true} to skip the steps that have finished, or no body to start from the beginning.',
  });
}
