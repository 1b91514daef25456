import type { StandardJSONSchemaV1 } from '@standard-schema/spec';
import type { z } from 'zod/v4';
import { type Conversion, LIBRARY_OPTIONS } from './library-options.js';
import type { AnySchema } from './types.js';

/** A JSON Schema that is not just `true` or `false`. */
export type JsonSchemaObject = z.core.JSONSchema.JSONSchema;

export type Side = Conversion['side'];

/** It is called for each part of a schema whose type JSON lacks, if the library reports such parts. */
export type OnNonJsonType = (type: NonJsonType, isCoerced: boolean) => void;

const NON_JSON_TYPES = ['date', 'bigint', 'map', 'set', 'file'] as const;
export type NonJsonType = (typeof NON_JSON_TYPES)[number];

/** How a result represents the types that JSON lacks. */
const AS_JSON: Partial<Record<NonJsonType, object>> = {
  date: { type: 'string', format: 'date-time' },
  bigint: { type: 'string', pattern: '^-?\\d+$' },
};

const HINTS: Record<string, string> = {
  zod: 'zod 3 has no converter.',
  valibot: 'wrap it in toStandardJsonSchema() from @valibot/to-json-schema.',
};

/** Throws if the schema's library has no converter, or if the converter fails. */
export async function toJsonSchema(schema: AnySchema, side: Side, onType?: OnNonJsonType): Promise<JsonSchemaObject> {
  const { vendor, jsonSchema } = schema['~standard'] as Partial<StandardJSONSchemaV1.Props> & { vendor: string };
  function describe(name: string, isCoerced = false): object | undefined {
    const type = NON_JSON_TYPES.find((each) => each === name);
    if (type) onType?.(type, isCoerced);
    return type && AS_JSON[type] && { ...AS_JSON[type] };
  }
  const libraryOptions = LIBRARY_OPTIONS.get(vendor)?.({ side, describe });
  const isZod4 = '_zod' in schema;
  try {
    if (jsonSchema) return jsonSchema[side]({ target: 'draft-2020-12', libraryOptions });
  } catch (error) {
    // A zod schema's own converter fails at a part that comes from zod/mini.
    if (!isZod4) throw error;
  }
  if (!isZod4) throw new Error(HINTS[vendor] ?? `${vendor} does not implement Standard JSON Schema.`);
  const { toJSONSchema } = await import('./zod-converter.js');
  return toJSONSchema(schema as z.ZodType, { ...libraryOptions, io: side });
}
