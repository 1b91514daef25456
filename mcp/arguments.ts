/** A tool's arguments are always an object, so an input of any other kind is wrapped as `{ input }`. */
import { type Issue, OutlastError } from '../contract/errors/outlast-error.js';
import type { JsonSchemaObject } from '../contract/schema/json-schema.js';
import { clip } from '../common/text.js';
import type { JsonSchema } from '../http/schemas.js';

export type ObjectSchema = JsonSchemaObject & { type: 'object' };

/** Returns the schema if it describes one kind of object, even through a reference to one of its definitions. */
export function objectSchemaOf(schema: JsonSchema | undefined): ObjectSchema | undefined {
  if (typeof schema !== 'object') return undefined;
  const { $ref, ...own } = schema;
  const whole = { ...own.$defs?.[$ref?.replace('#/$defs/', '') ?? ''], ...own };
  return whole.type === 'object' ? (whole as ObjectSchema) : undefined;
}

/** Returns the schema of a tool's arguments, given that of its operation's input. */
export function argumentsSchemaOf(schema: JsonSchema | undefined): ObjectSchema {
  return objectSchemaOf(schema) ?? wrapped(typeof schema === 'object' ? schema : {});
}

/** The definitions stay at the top, and every other reference follows the schema to its new place. */
function wrapped(schema: JsonSchemaObject): ObjectSchema {
  const moved = JSON.stringify(schema, (field, value: unknown) =>
    field === '$ref' && typeof value === 'string' ? value.replace(/^#(?!\/\$defs\/)/, '#/properties/input') : value,
  );
  const { $schema, $defs, ...input } = JSON.parse(moved) as JsonSchemaObject;
  const constrains = ['type', '$ref', 'anyOf', 'oneOf', 'allOf', 'enum', 'const'].some((keyword) => keyword in input);
  const required = constrains && !('default' in input) ? ['input'] : undefined;
  return { $schema, type: 'object', properties: { input }, required, additionalProperties: false, $defs };
}

/** Returns the error for a tool's arguments, which names the invalid fields. */
export function invalidArguments(issues: Issue[], fix?: string): OutlastError {
  const lines = issues.map(({ path, message }) => clip(path ? `${path}: ${message}` : message, 200));
  return new OutlastError('invalid_input', `The arguments are not valid: ${lines.join('; ')}.`, { issues, fix });
}
