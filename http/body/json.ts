import { OutlastError } from '../../contract/errors/outlast-error.js';
import { clip, show } from '../../common/text.js';
import { mediaType } from '../headers.js';
import type { Limits } from '../options.js';
import { bodyBytes } from './bytes.js';
import { findJsonError, type JsonError } from './json-error.js';
import { decodeText, encodingOf, UTF16_FIX } from './text.js';

/** Patterns of broken JSON, each with its usual cause. The first that matches is reported. */
const HINTS: [RegExp, string][] = [
  [/^@/, 'This is a file\'s name, not its content. With curl, use --data-binary "@file".'],
  [/^[\w.[\]%-]+=/, 'This looks like a form. Send JSON, or send fields as multipart: curl -F name=value.'],
  [
    /^('|\[?\s*\{\s*[^\s"}\u201c\u201d/])/,
    'Names and text need double quotes, and a shell may have removed them. Write -d \'{"a":1}\' in a POSIX shell, ' +
      '-d "{\\"a\\":1}" in cmd.exe, or send a file with --data-binary "@input.json".',
  ],
  [/[{,:]\s?[\u201c\u201d]/, 'Replace the curly quotes with straight ones.'],
];
const GENERAL_HINT = 'Send one JSON value, with double quotes and with no comments or trailing commas.';

/**
 * Parses the body as JSON whatever its media type, and never URL-decodes it: `curl -d` and PowerShell label JSON as a
 * form, `fetch` and .NET label it as text, and some clients send no type. An empty body is no value.
 */
export async function readJson(request: Request, limits: Limits): Promise<unknown> {
  refuseMultipart(request, 'Send JSON. Upload a file first with POST /files, and pass what that gives.');
  const bytes = await bodyBytes(request, limits);
  const encoding = encodingOf(bytes, mediaType(request.headers.get('content-type')).charset);
  const text = decodeText(bytes, encoding);
  if (text.trim() === '') return undefined;
  // What curl -d leaves of a UTF-16 file reads as Chinese characters.
  const garbled = encoding.startsWith('utf-16') && /^\s*[^\s -~]/.test(text);
  return parseJson(text, limits.jsonDepth, 'The body', garbled ? UTF16_FIX : undefined);
}

export function isMultipart(request: Request): boolean {
  return /^multipart\/form-data\b/i.test(request.headers.get('content-type') ?? '');
}

export function refuseMultipart(request: Request, fix: string): void {
  if (isMultipart(request))
    throw new OutlastError('unsupported_media_type', 'This route takes no multipart body.', { fix });
}

/** `what` is the start of the error message. */
export function parseJson(text: string, maxDepth: number, what: string, hint?: string): unknown {
  const error = findJsonError(text, maxDepth);
  if (!error) return JSON.parse(text);
  if (error.kind === 'number') throw numberTooLarge(what, error.literal);
  if (error.kind === 'depth') {
    throw new OutlastError('too_large', `${what} is nested more than ${maxDepth} levels deep.`, {
      fix: "Flatten it, or raise the server's limits.jsonDepth.",
    });
  }
  const found = error.at < text.length ? show(clip(text.slice(error.at, error.at + 30), 20)) : 'the end';
  const message = `${what} is not valid JSON: at ${placeOf(text, error)}, expected ${error.expected} but found ${found}.`;
  const opening = text.trimStart().slice(0, 1000);
  const fix = hint ?? HINTS.find(([looks]) => looks.test(opening))?.[1] ?? GENERAL_HINT;
  throw new OutlastError('invalid_request', message, { fix });
}

/** For a text that may or may not be meant as JSON: `otherwise` if it is not. The limits still hold if it is. */
export function parseIfJson(text: string, maxDepth: number, what: string, otherwise: () => unknown): unknown {
  return findJsonError(text, maxDepth)?.kind === 'syntax' ? otherwise() : parseJson(text, maxDepth, what);
}

export function numberTooLarge(what: string, literal: string): OutlastError {
  return new OutlastError(
    'invalid_request',
    `${what} holds ${clip(literal, 40)}, which a number cannot hold exactly.`,
    {
      fix: 'Send it as a string, to a field that takes one.',
    },
  );
}

function placeOf(text: string, { at }: JsonError): string {
  let [line, lineStart] = [1, 0];
  for (let end; (end = text.indexOf('\n', lineStart)) !== -1 && end < at; lineStart = end + 1) line++;
  return `line ${line}, column ${at - lineStart + 1}`;
}
