import type { StandardJSONSchemaV1 } from '@standard-schema/spec';
import type { z } from 'zod/v4';
import type { AnySchema } from './types.js';

/** A JSON Schema that is not just `true` or `false`. */
export type JsonSchemaObject = z.core.JSONSchema.JSONSchema;

/** Whether what a schema accepts is meant, or what it returns. */
export type Side = 'input' | 'output';

/** Called for each part of a schema whose type JSON lacks, where the library tells of them. */
export type OnNonJsonType = (type: NonJsonType, isCoerced: boolean) => void;

const NON_JSON_TYPES = ['date', 'bigint', 'map', 'set', 'file'] as const;
export type NonJsonType = (typeof NON_JSON_TYPES)[number];

/** How a result carries what JSON has no type for. */
const AS_JSON: Partial<Record<NonJsonType, object>> = {
  date: { type: 'string', format: 'date-time' },
  bigint: { type: 'string', pattern: '^-?\\d+$' },
};

/** Notes a part's type, and returns the JSON Schema that stands for it. */
type Describe = (type: string | undefined, isCoerced?: boolean) => object | undefined;

interface ArkTypeFallback {
  code: string;
  base: object;
  domain?: string;
  proto?: { name: string };
}

/** By vendor: the options under which a part that JSON Schema cannot express allows anything, instead of throwing. */
const LIBRARY_OPTIONS: Record<string, (describe: Describe) => Record<string, unknown>> = {
  zod: (describe) => ({
    unrepresentable: 'any',
    override({ zodSchema, jsonSchema }: { zodSchema: z.core.$ZodType; jsonSchema: object }) {
      const { type, coerce } = zodSchema._zod.def as { type: string; coerce?: boolean };
      Object.assign(jsonSchema, describe(type, coerce));
    },
  }),
  valibot: (describe) => ({
    errorMode: 'ignore',
    overrideSchema: ({ valibotSchema }: { valibotSchema: { type: string } }) => describe(valibotSchema.type),
  }),
  arktype: (describe) => ({
    fallback: ({ code, base, domain, proto }: ArkTypeFallback) => ({
      ...base,
      ...describe(domain ?? proto?.name.toLowerCase() ?? code),
    }),
  }),
};

/** Throws if the schema's library has no converter, or if the converter fails. */
export async function toJsonSchema(schema: AnySchema, side: Side, onType?: OnNonJsonType): Promise<JsonSchemaObject> {
  const { vendor, jsonSchema } = schema['~standard'] as Partial<StandardJSONSchemaV1.Props> & { vendor: string };
  const libraryOptions = LIBRARY_OPTIONS[vendor]?.((name, isCoerced = false) => {
    const type = NON_JSON_TYPES.find((each) => each === name);
    if (type) onType?.(type, isCoerced);
    return type && AS_JSON[type] && { ...AS_JSON[type] };
  });
  if (jsonSchema) return jsonSchema[side]({ target: 'draft-2020-12', libraryOptions });
  if (!('_zod' in schema)) throw new Error(`${vendor} does not offer one for it.`);
  const { toJSONSchema } = await import('./zod-converter.js');
  return toJSONSchema(schema as z.ZodType, { ...libraryOptions, io: side });
}
