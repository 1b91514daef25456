import { z } from 'zod';
import { messageOf } from '../contract/values/text.js';

export type JsonSchema = z.core.JSONSchema._JSONSchema;

const made = { input: new WeakMap<z.ZodType, JsonSchema>(), output: new WeakMap<z.ZodType, JsonSchema>() };

/** How a result carries what JSON has no type for. */
const AS_JSON: Record<string, object> = {
  date: { type: 'string', format: 'date-time' },
  bigint: { type: 'string', pattern: '^-?\\d+$' },
};

/** What a schema takes or gives. A part that JSON Schema cannot express allows anything. */
export function jsonSchemaOf(schema: z.ZodType | undefined, io: 'input' | 'output'): JsonSchema | undefined {
  if (!schema) return undefined;
  if (!made[io].has(schema)) made[io].set(schema, convert(schema, io));
  return made[io].get(schema);
}

/** A schema that cannot be converted still checks its values, and must not keep the others from being described. */
function convert(schema: z.ZodType, io: 'input' | 'output'): JsonSchema {
  try {
    return z.toJSONSchema(schema, {
      io,
      unrepresentable: 'any',
      override({ zodSchema, jsonSchema }) {
        Object.assign(jsonSchema, AS_JSON[zodSchema._zod.def.type]);
      },
    });
  } catch (error) {
    return { $comment: `This schema has no JSON Schema: ${messageOf(error)}` };
  }
}
