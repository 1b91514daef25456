import { z } from 'zod';

export type JsonSchema = z.core.JSONSchema._JSONSchema;

const made = { input: new WeakMap<z.ZodType, JsonSchema>(), output: new WeakMap<z.ZodType, JsonSchema>() };

/** What a schema takes or gives. A part that JSON Schema cannot express allows anything. */
export function jsonSchemaOf(schema: z.ZodType | undefined, io: 'input' | 'output'): JsonSchema | undefined {
  if (!schema) return undefined;
  if (!made[io].has(schema)) made[io].set(schema, z.toJSONSchema(schema, { io, unrepresentable: 'any' }));
  return made[io].get(schema);
}
