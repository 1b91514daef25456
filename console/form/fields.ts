import { OutlastError } from '../../contract/errors/outlast-error.js';
import { messageOf } from '../../common/text.js';

/** The parts of JSON Schema that a form is made from. The server checks the value against all of it. */
export interface Schema {
  type?: string | string[];
  format?: string;
  description?: string;
  properties?: Record<string, Schema>;
  required?: string[];
  items?: Schema;
  enum?: unknown[];
  default?: unknown;
  examples?: unknown[];
  minimum?: number;
}

export interface Field {
  /** Empty if the field is the whole value. */
  name: string;
  kind: 'text' | 'number' | 'choice' | 'file' | 'files' | 'json';
  required: boolean;
  schema: Schema;
  /** The options of a choice field. */
  options: unknown[];
  /** What the control holds at first. For a choice, that is JSON. */
  initial: string;
}

const JSON_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?(e[+-]?\d+)?$/i;

/** `undefined` if the schema is best filled in as JSON. */
export function fieldsOf(schema?: Schema): Field[] | undefined {
  if (!schema) return undefined;
  const example = schema.examples?.[0] ?? schema.default;
  if (kindOf(schema) !== 'json') return [fieldOf('', schema, true, example)];
  if (!schema.properties || '' in schema.properties) return undefined;
  return Object.entries(schema.properties).map(([name, property]) => {
    const given = Object.entries(example ?? {}).find(([key]) => key === name)?.[1] as unknown;
    return fieldOf(name, property, schema.required?.includes(name) ?? false, given ?? property.examples?.[0]);
  });
}

function fieldOf(name: string, schema: Schema, required: boolean, example: unknown): Field {
  const kind = kindOf(schema);
  const value = example ?? (required && kind === 'json' ? exampleOf(schema) : undefined);
  const initial = value === undefined ? '' : kind === 'text' ? String(value) : JSON.stringify(value);
  return { name, kind, required, schema, initial, options: schema.enum ?? [true, false] };
}

function kindOf({ type, format, items, enum: choices }: Schema): Field['kind'] {
  if (format === 'file') return 'file';
  if (items?.format === 'file') return 'files';
  if (choices || type === 'boolean') return 'choice';
  if (type === 'number' || type === 'integer') return 'number';
  return type === 'string' ? 'text' : 'json';
}

/** The schema's own example, else the outline of a value. */
export function exampleOf(schema: Schema = {}): unknown {
  const given = schema.examples?.[0] ?? schema.default ?? schema.enum?.[0];
  if (given !== undefined) return given;
  if (schema.format === 'file') return { id: '' };
  if (schema.type === 'object') {
    return Object.fromEntries((schema.required ?? []).map((name) => [name, exampleOf(schema.properties?.[name])]));
  }
  const number = Math.max(0, schema.minimum ?? 0);
  return { string: '', number, integer: number, boolean: false, array: [] }[String(schema.type)];
}

/** What was typed into a field, as JSON text. A blank leaves the field out, so that its default applies. */
export function jsonOf({ name, kind, required }: Field, text: string): string | undefined {
  if (kind === 'text') return text === '' && !required ? undefined : JSON.stringify(text);
  const trimmed = text.trim();
  if (trimmed === '') return undefined;
  // Anything else goes as a string, for the server to refuse: "1,5" is never guessed at.
  if (kind === 'number') return JSON_NUMBER.test(trimmed) ? trimmed : JSON.stringify(trimmed);
  try {
    JSON.parse(trimmed);
    return trimmed;
  } catch (error) {
    throw new OutlastError('invalid_input', `"${name}" is not valid JSON.`, {
      issues: [{ path: name, message: `This is not valid JSON: ${messageOf(error)}` }],
    });
  }
}

/** Puts the fields' JSON texts together. */
export function joined(entries: [name: string, json: string | undefined][]): string | undefined {
  if (entries[0]?.[0] === '') return entries[0][1];
  const lines = entries.flatMap(([name, json]) => (json === undefined ? [] : `  ${JSON.stringify(name)}: ${json}`));
  return lines.length > 0 ? `{\n${lines.join(',\n')}\n}` : '{}';
}
