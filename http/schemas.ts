import { type JsonSchemaObject, type Side, toJsonSchema } from '../contract/schema/json-schema.js';
import type { AnySchema } from '../contract/schema/types.js';
import { messageOf } from '../common/text.js';

export type JsonSchema = JsonSchemaObject | boolean;

const NO_JSON_SCHEMA = 'This schema has no JSON Schema';

const made: Record<Side, WeakMap<AnySchema, Promise<JsonSchema>>> = { input: new WeakMap(), output: new WeakMap() };

/** What a schema accepts or returns. A part that JSON Schema cannot express allows anything. */
export async function jsonSchemaOf(schema: AnySchema | undefined, side: Side): Promise<JsonSchema | undefined> {
  if (!schema) return undefined;
  if (!made[side].has(schema)) made[side].set(schema, toJsonSchema(schema, side).catch(placeholder));
  return made[side].get(schema);
}

/** Whether this is what `jsonSchemaOf` returns for a schema that has no JSON Schema. */
export function isPlaceholder(schema: JsonSchema | undefined): boolean {
  return typeof schema === 'object' && schema.$comment?.startsWith(NO_JSON_SCHEMA) === true;
}

/** A schema that cannot be converted still checks its values, and must not keep the others from being described. */
function placeholder(error: unknown): JsonSchema {
  return { $comment: `${NO_JSON_SCHEMA}: ${messageOf(error)}` };
}
