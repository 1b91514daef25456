import type { AnyContract } from '../../contract/options/contract.js';
import { type JsonSchemaObject as Schema, toJsonSchema } from '../../contract/schema/json-schema.js';
import { validate } from '../../contract/schema/validate.js';

/** A start that the operation's schema accepts. */
export interface Example {
  operation: string;
  input?: unknown;
}

const MAX_DEPTH = 8;
const MAX_LENGTH = 400;
const FORMATS: Record<string, string> = {
  email: 'ada@example.com',
  uri: 'https://example.com/',
  uuid: '00000000-0000-4000-8000-000000000000',
  date: '2030-01-01',
  time: '12:00:00',
  'date-time': '2030-01-01T12:00:00Z',
};

/**
 * Prefers an operation that has examples. Returns `undefined` if every operation needs a file or rejects the generated
 * input.
 */
export async function exampleOf(operations: AnyContract[]): Promise<Example | undefined> {
  const found: (Example & { authored: boolean })[] = [];
  for (const { name, input: schema } of operations) {
    try {
      const json = schema ? await toJsonSchema(schema, 'input') : undefined;
      const input = json && valueFor(json, json, 0);
      if (schema && (await validate(schema, input)).issues) continue;
      if ((JSON.stringify(input) ?? '').length > MAX_LENGTH) continue;
      found.push({ operation: name, input, authored: JSON.stringify(json ?? {}).includes('"examples":') });
    } catch {
      // The next operation may do.
    }
  }
  const best = found.find(({ authored }) => authored) ?? found[0];
  return best && { operation: best.operation, input: best.input };
}

function valueFor(schema: Schema | boolean | undefined, root: Schema, depth: number): unknown {
  if (typeof schema !== 'object') return 'text';
  if (depth > MAX_DEPTH || schema.format === 'file') throw new RangeError('No value can be made up.');
  const inner = (each: Schema | boolean | undefined): unknown => valueFor(each, root, depth + 1);
  const given = [schema.examples?.[0], schema.default, schema.const, schema.enum?.[0]].find((v) => v !== undefined);
  if (given !== undefined) return given;
  if (schema.$ref) return inner(root.$defs?.[schema.$ref.replace('#/$defs/', '')] ?? root);
  if (schema.allOf) return Object.assign({}, ...schema.allOf.map(inner));
  const choices = schema.anyOf ?? schema.oneOf;
  if (choices) return inner(choices[0]);

  switch ([schema.type].flat()[0]) {
    case 'object': {
      const entries = Object.entries(schema.properties ?? {}).filter(
        ([name, property]) => schema.required?.includes(name) || (typeof property === 'object' && property.examples),
      );
      return Object.fromEntries(entries.map(([name, property]) => [name, inner(property)]));
    }
    case 'array': {
      const length = Math.min(schema.minItems ?? 1, schema.maxItems ?? MAX_LENGTH, MAX_LENGTH);
      return schema.prefixItems?.map(inner) ?? Array<unknown>(length).fill(inner(schema.items as Schema));
    }
    case 'integer':
    case 'number':
      return numberFor(schema);
    case 'boolean':
      return true;
    case 'null':
      return null;
    default:
      return FORMATS[schema.format ?? ''] ?? 'text'.padEnd(schema.minLength ?? 0, 't').slice(0, schema.maxLength);
  }
}

function numberFor({ minimum, maximum, exclusiveMinimum, exclusiveMaximum, multipleOf = 1 }: Schema): number {
  const above = typeof exclusiveMinimum === 'number' ? exclusiveMinimum : -Infinity;
  const below = typeof exclusiveMaximum === 'number' ? exclusiveMaximum : Infinity;
  const [low, high] = [minimum ?? above, maximum ?? below];
  const fits = (value: number): boolean => value >= low && value <= high && value > above && value < below;
  const near = [3, low, low + multipleOf, high, high - multipleOf].map((n) => Math.ceil(n / multipleOf) * multipleOf);
  return near.filter(fits).sort((a, b) => Math.abs(a - 3) - Math.abs(b - 3))[0] ?? (low + high) / 2;
}
