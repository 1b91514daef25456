/** An MCP form is flat: each field is a string, a number, a boolean or a choice. Any other value is typed as JSON. */
import type { JsonSchemaObject } from '../contract/schema/json-schema.js';
import { compact } from '../common/compact.js';
import { show } from '../common/text.js';
import { parseIfJson } from '../http/body/json.js';
import type { JsonSchema } from '../http/schemas.js';
import { argumentsSchemaOf, objectSchemaOf } from './arguments.js';

export interface Form {
  requestedSchema: { type: 'object'; properties: Record<string, object>; required?: string[] };
  /** Returns the signal's payload, given what the user filled in. */
  payloadOf(content: Record<string, unknown>): unknown;
}

const FORMATS: unknown[] = ['email', 'uri', 'date', 'date-time'];

/** Returns the form for a signal's payload. A payload that is not an object with named fields is the one field `input`. */
export function formOf(schema: JsonSchema | undefined, maxDepth: number): Form {
  const object = objectSchemaOf(schema);
  const isWrapped = object?.properties === undefined;
  const record = { properties: { input: object as JsonSchema }, required: ['input'] };
  const { properties = {}, required } = object && isWrapped ? record : argumentsSchemaOf(schema);
  const fields = Object.entries(properties).map(([name, given]) => {
    const part = typeof given === 'object' ? given : {};
    return { name, part, plain: plainField(part) };
  });
  const asJson = new Set(fields.filter(({ plain }) => !plain).map(({ name }) => name));
  const shown = fields.map(({ name, part, plain }) => [name, plain ?? jsonField(part)]);

  function payloadOf(content: Record<string, unknown>): unknown {
    const entries = Object.entries(content).flatMap(([name, value]) => {
      if (!asJson.has(name) || typeof value !== 'string') return [[name, value]];
      return value === '' ? [] : [[name, parseIfJson(value, maxDepth, `The field ${show(name)}`, () => value)]];
    });
    const payload = Object.fromEntries(entries) as Record<string, unknown>;
    return isWrapped ? payload.input : payload;
  }
  return { requestedSchema: { type: 'object', properties: Object.fromEntries(shown), required }, payloadOf };
}

/** Keeps only the keywords that a form allows. The signal's own schema still checks the answer. */
function plainField(part: JsonSchemaObject): object | undefined {
  const { type, title, description, minimum, maximum, minLength, maxLength, format } = part;
  const common = { type, title, description, default: part.default };
  if (type === 'boolean') return compact(common);
  if (type === 'number' || type === 'integer') return compact({ ...common, minimum, maximum });
  const choices = part.const === undefined ? part.enum : [part.const];
  if (choices?.every((choice) => typeof choice === 'string'))
    return compact({ ...common, type: 'string', enum: choices });
  if (type !== 'string') return undefined;
  return compact({ ...common, minLength, maxLength, format: FORMATS.includes(format) ? format : undefined });
}

function jsonField({ title, description, ...part }: JsonSchemaObject): object {
  const hint = `Write it as JSON that fits this schema: ${JSON.stringify({ ...part, $schema: undefined })}`;
  return compact({ type: 'string', title, description: description ? `${description} ${hint}` : hint });
}
