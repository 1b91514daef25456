import { OutlastError } from '../../contract/errors/outlast-error.js';
import { show } from '../../common/text.js';
import { mediaType } from '../headers.js';
import type { Limits } from '../options.js';
import { bodyBytes } from './bytes.js';
import { formValue } from './fields.js';
import { isMultipart, parseIfJson, parseJson } from './json.js';
import { type Part, readParts, type SaveFile } from './multipart.js';
import { decodeText, encodingOf } from './text.js';

/** What a third party sent: JSON parsed, a form as an object of texts, and anything else as text. */
export async function readCallbackBody(request: Request, limits: Limits): Promise<unknown> {
  const { jsonBytes, jsonDepth } = limits;
  if (isMultipart(request)) {
    return formValue(await readParts(request, { ...limits, uploadBytes: jsonBytes }, refuseFile), undefined, jsonDepth);
  }
  const { type, charset } = mediaType(request.headers.get('content-type'));
  const bytes = await bodyBytes(request, limits);
  const encoding = encodingOf(bytes, charset);
  const text = decodeText(bytes, encoding);
  if (text.trim() === '') return undefined;
  if (/[/+]json$/.test(type)) return parseJson(text, jsonDepth, 'The body');

  const isForm = type === 'application/x-www-form-urlencoded' && /^[^\s=<{["][^\s=]*=/.test(text);
  if (isForm) return formValue(formParts(text, encoding), undefined, jsonDepth);
  // curl -d labels JSON as a form, and fetch as text.
  return /^\s*[[{]/.test(text) ? parseIfJson(text, jsonDepth, 'The body', () => text) : text;
}

/** `URLSearchParams` knows only UTF-8, and silently replaces what is not. */
function formParts(form: string, encoding: string): Part[] {
  const escapes = encoding.startsWith('utf-16') ? 'utf-8' : encoding;
  const unescape = (text: string): string =>
    text
      .replaceAll('+', ' ')
      .replace(/(?:%[0-9a-f]{2})+/gi, (run) => decodeText(Buffer.from(run.replaceAll('%', ''), 'hex'), escapes));
  const pairs = form.trimEnd().split('&');
  return pairs.filter(Boolean).map((pair) => {
    const [name = '', ...value] = pair.split('=');
    return [unescape(name), unescape(value.join('='))];
  });
}

const refuseFile: SaveFile = async (_bytes, { field }) => {
  throw new OutlastError('unsupported_media_type', `The part ${show(field)} is a file, and a callback takes none.`, {
    fix: 'Send JSON, text, or a form of text fields.',
  });
};
