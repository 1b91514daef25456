import contentDisposition from 'content-disposition';
import { readFile, refOf, runFileInfo, webStream, writeFile } from '../../client/files.js';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { permit, permittedRun } from '../access/authorize.js';
import { newResponse, json, UNTRANSFORMED } from '../responses.js';
import { bodyChunks } from '../body/bytes.js';
import { refuseMultipart } from '../body/json.js';
import type { Call } from '../call.js';
import { byteRange, mediaType } from '../headers.js';
import { problem } from '../problems.js';

const UPLOAD_FIX =
  'Send the bytes as the body, and the name in the URL: curl --data-binary @a.csv ".../files?name=a.csv".';

export async function postFile(call: Call): Promise<Response> {
  const { api, engine, request, url } = call;
  await permit(call, { action: 'upload' });
  refuseMultipart(request, UPLOAD_FIX);
  const name = url.searchParams.get('name');
  if (!name) throw new OutlastError('invalid_request', 'The upload has no name.', { fix: UPLOAD_FIX });
  const label = request.headers.get('content-type');
  // curl labels any body as a form, so that media type is ignored.
  const type = label && mediaType(label).type !== 'application/x-www-form-urlencoded' ? label : undefined;
  const file = await writeFile(engine.storage, bodyChunks(request, api.limits, 'uploadBytes'), {
    name,
    type,
    caller: call.caller,
  });
  return json(201, refOf(file));
}

export async function getFile(call: Call): Promise<Response> {
  const { engine, request } = call;
  const run = await permittedRun(call);
  const { id, name, type, size, sha256 } = await runFileInfo(engine.storage, call.param('fileId'), run.id);
  const tag = `"${sha256}"`;
  const sameFile = (request.headers.get('if-range') ?? tag) === tag;
  const range = sameFile ? byteRange(request.headers.get('range'), size) : undefined;
  if (range === 'unsatisfiable') {
    const error = { code: 'invalid_range', message: `The Range is not within the file's ${size} bytes.` };
    return problem(416, error, { 'Content-Range': `bytes */${size}` });
  }
  const headers = {
    'Content-Type': type,
    'Content-Length': String(range ? range.end - range.start + 1 : size),
    'Content-Disposition': contentDisposition(name, { fallback: name.replace(/[^ -~]/g, '_') }),
    // An uploaded page must not run with this server's origin, even if a browser shows it.
    'Content-Security-Policy': "sandbox; default-src 'none'",
    ...UNTRANSFORMED,
    'Accept-Ranges': 'bytes',
    ETag: tag,
    ...(range && { 'Content-Range': `bytes ${range.start}-${range.end}/${size}` }),
  };
  const body = request.method === 'HEAD' ? null : webStream(await readFile(engine.storage, id, range));
  return newResponse(range ? 206 : 200, body, headers);
}
