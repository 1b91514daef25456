import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Issue } from '../errors/outlast-error.js';
import { messageOf } from '../../common/text.js';
import type { AnySchema, DefaultSchema } from './types.js';

export const MAX_ISSUES = 100;

/** What zod 3 and Valibot throw when they come to a part that another library made. */
const FOREIGN_PART = /(\._parse(Sync|Async)?|~run\W*) is not a function$/;
const MIXED_LIBRARIES =
  "The schema has a part from another library. If that is file(), which is for zod 4, use isFileRef from 'outlast'";

/** An ArkType schema is a function. */
export function isSchema(value: unknown): value is AnySchema {
  return typeof (value as Partial<AnySchema> | null | undefined)?.['~standard']?.validate === 'function';
}

/** Runs a schema of any library, once. It never throws. */
export async function validate(
  schema: AnySchema,
  value: unknown,
): Promise<{ value: unknown; issues?: undefined } | { issues: Issue[] }> {
  try {
    const result = await run(schema, value);
    if (!result.issues) return { value: result.value };
    return { issues: Array.from(result.issues.slice(0, MAX_ISSUES), issueOf) };
  } catch (thrown) {
    // If a transform or a refinement throws, the value counts as invalid.
    const message = messageOf(thrown);
    return { issues: [{ path: '', message: FOREIGN_PART.test(message) ? MIXED_LIBRARIES : message }] };
  }
}

/**
 * zod's standard `validate` first runs the schema synchronously. That would run an async refinement twice, and leave
 * the first rejection unhandled, which ends the process.
 */
async function run(schema: AnySchema, value: unknown): Promise<StandardSchemaV1.Result<unknown>> {
  const standard = schema['~standard'];
  if (standard.vendor !== 'zod' || !('safeParseAsync' in schema)) return standard.validate(value);
  const parsed = await (schema as DefaultSchema).safeParseAsync(value);
  return parsed.success ? { value: parsed.data } : { issues: parsed.error.issues };
}

function issueOf({ path = [], message }: StandardSchemaV1.Issue): Issue {
  const keys = Array.from(path, (segment) => String(typeof segment === 'object' ? segment.key : segment));
  return { path: keys.join('.'), message };
}
