import type { AnyContract } from '../../contract/options/contract.js';
import { type NonJsonType, toJsonSchema } from '../../contract/schema/json-schema.js';
import type { AnySchema } from '../../contract/schema/types.js';
import { appError } from './errors.js';

const INSTEAD: Record<NonJsonType, { zod: string; other: string }> = {
  date: {
    zod: 'z.iso.datetime().transform((text) => new Date(text))',
    other: 'a string, and transform it into a Date',
  },
  bigint: { zod: 'z.coerce.bigint()', other: 'a string, and transform it into a bigint' },
  map: { zod: 'z.record(…)', other: 'a record' },
  set: { zod: 'z.array(…)', other: 'an array' },
  file: { zod: "file() from 'outlast'", other: "a check with isFileRef from 'outlast'" },
};

/** Input and signals arrive as JSON, so a schema that wants a `Date` or a `Map` would refuse every caller. */
export async function checkSchemas({ name, input, signals = {} }: AnyContract, file: string): Promise<void> {
  const schemas = Object.entries(signals).map(([signal, schema]): [string, AnySchema] => [
    `signal "${signal}"`,
    schema,
  ]);
  if (input) schemas.push(['input', input as AnySchema]);
  for (const [what, schema] of schemas) {
    const type = await typeBeyondJson(schema);
    if (type === undefined) continue;
    const isZod = schema['~standard'].vendor === 'zod';
    throw appError(
      `${file}: The ${what} of "${name}" takes a ${isZod ? `z.${type}()` : type}, which JSON cannot express.`,
      `Use ${INSTEAD[type][isZod ? 'zod' : 'other']}.`,
    );
  }
}

/**
 * Only a library's JSON Schema converter reveals a schema's parts. Without a converter, the first start reports the
 * error.
 */
async function typeBeyondJson(schema: AnySchema): Promise<NonJsonType | undefined> {
  let found: NonJsonType | undefined;
  await toJsonSchema(schema, 'input', (type, isCoerced) => {
    if (!isCoerced) found ??= type;
  }).catch(() => {});
  return found;
}
