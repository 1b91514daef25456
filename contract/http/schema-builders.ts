/** What the HTTP API's JSON Schemas are made of. */
import type { JsonSchemaObject } from '../schema/json-schema.js';

export type Schema = JsonSchemaObject;

type OptionalField<T> = { [Field in keyof T]-?: undefined extends T[Field] ? Field : never }[keyof T];

/** The schema of `T`. The compiler rejects a call that misses a field of `T`, or has it in the wrong argument. */
export function object<T>(
  required: Record<Exclude<keyof T, OptionalField<T>>, Schema>,
  optional: Record<OptionalField<T>, Schema>,
): Schema {
  return { type: 'object', required: Object.keys(required), properties: { ...required, ...optional } };
}

/** The schema of a union of strings. They are passed as keys, so that the compiler rejects a call that misses one. */
export function oneOf<T extends string>(choices: Record<T, 1>): Schema {
  return { type: 'string', enum: Object.keys(choices) };
}

export const ref = (name: string): Schema => ({ $ref: `#/components/schemas/${name}` });
export const listOf = (items: Schema): Schema => ({ type: 'array', items });

export const text: Schema = { type: 'string' };
export const number: Schema = { type: 'number' };
export const integer: Schema = { type: 'integer' };
export const boolean: Schema = { type: 'boolean' };
export const time: Schema = { type: 'string', format: 'date-time' };
