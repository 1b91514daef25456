import { isDeepStrictEqual } from 'node:util';
import { hasCode, type Issue, OutlastError } from '../../contract/errors/outlast-error.js';
import { FILE_ID } from '../../contract/ids.js';
import type { AnySchema } from '../../contract/schema/types.js';
import { MAX_ISSUES, validate } from '../../contract/schema/validate.js';
import { toJson } from '../../contract/values/json.js';
import { pack } from '../../contract/values/pack.js';
import { clip } from '../../common/text.js';
import { attachFile, type FileInfo, fileInfo, refOf } from '../../storage/files.js';
import type { Storage } from '../../storage/storage.js';

/** An input or a signal's payload, on its way into a run. */
export interface Incoming {
  /** As JSON, with each file's name, type and size as storage has them. */
  json: unknown;
  files: Map<string, FileInfo>;
}

/** Validates the value, or throws `code` with the name of each invalid field. The message starts with `what`. */
export async function parse(schema: AnySchema, value: unknown, code: string, what: string): Promise<unknown> {
  const result = await validate(schema, value);
  if (result.issues) throw refusal(code, what, result.issues);
  return result.value;
}

/** Returns the schema's output, or `undefined` if that equals the value, which then need not be stored twice. */
export async function parsedForm(
  schema: AnySchema | undefined,
  json: unknown,
  what: string,
): Promise<{ value: unknown } | undefined> {
  if (!schema) return undefined;
  const value = await parse(schema, json, 'invalid_input', what);
  return isDeepStrictEqual(pack(value), pack(json)) ? undefined : { value };
}

/** With a `caller`, another caller's file is rejected with the same message as a file that does not exist. */
export async function receive(storage: Storage, value: unknown, what: string, caller?: string): Promise<Incoming> {
  const json = toJson(value);
  const files = new Map<string, FileInfo>();
  const issues: Issue[] = [];
  for (const { file, path } of filesIn(json, [])) {
    const info = files.get(file.id) ?? (await fileInfo(storage, file.id).catch(unlessMissing));
    if (info && (caller === undefined || info.caller === undefined || info.caller === caller)) {
      files.set(file.id, info);
      Object.assign(file, refOf(info));
    } else {
      const message = 'No such file of yours. Upload it again: an unused upload is deleted after 24 hours';
      if (issues.push({ path, message }) === MAX_ISSUES) break;
    }
  }
  if (issues.length > 0) throw refusal('invalid_input', what, issues);
  return { json, files };
}

export async function attachFiles(storage: Storage, { files }: Incoming, runId: string): Promise<void> {
  for (const id of files.keys()) await attachFile(storage, id, runId);
}

/** Files are found by their ids, not by the schema, so none slips past the check inside a union or a `z.any()`. */
function filesIn(json: unknown, path: string[], found: { file: { id: string }; path: string }[] = []): typeof found {
  if (typeof json !== 'object' || json === null) return found;
  if ('id' in json && typeof json.id === 'string' && FILE_ID.test(json.id)) {
    found.push({ file: json as { id: string }, path: path.join('.') });
  }
  for (const [key, child] of Object.entries(json)) {
    if (typeof child === 'object') filesIn(child, [...path, key], found);
  }
  return found;
}

function unlessMissing(error: unknown): undefined {
  if (hasCode(error, 'file_not_found')) return undefined;
  throw error;
}

function refusal(code: string, what: string, issues: Issue[]): OutlastError {
  const listed = issues.slice(0, 5).map(({ path, message }) => clip(path ? `${path}: ${message}` : message, 200));
  const more = issues.length > listed.length ? '; and more' : '';
  return new OutlastError(code, `${what} is not valid: ${listed.join('; ')}${more}.`, { issues, retry: false });
}
