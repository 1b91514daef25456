import type { FileRef } from '../../contract/file.js';
import { show } from '../../common/text.js';
import { isPlaceholder, type JsonSchema } from '../schemas.js';
import { numberTooLarge, parseIfJson, parseJson } from './json.js';
import { losesDigits } from './json-error.js';
import type { Part } from './multipart.js';
import { plainFormValue } from './plain-fields.js';

type Shape = Exclude<JsonSchema, boolean>;

const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

/** `on` is what a checkbox sends. */
const BOOLEANS = new Map(Object.entries({ true: true, on: true, 1: true, false: false, off: false, 0: false }));

/**
 * Converts a form to an object, and each text to the type that `schema` asks for. A text that cannot be converted stays
 * as it is, so that the contract's validation rejects it by name. A repeated name becomes a list.
 */
export function formValue(parts: Part[], schema: JsonSchema | undefined, maxDepth: number): unknown {
  if (isPlaceholder(schema)) return plainFormValue(parts, maxDepth);

  /** The alternatives that some schemas allow, with unions and references opened. */
  function shapesOf(schemas: (JsonSchema | JsonSchema[] | undefined)[], seen = new Set<Shape>()): Shape[] {
    return schemas.flat().flatMap((shape) => {
      if (typeof shape !== 'object' || seen.has(shape)) return [];
      seen.add(shape);
      const inner = shape.$ref ? [referredTo(shape.$ref)] : (shape.anyOf ?? shape.oneOf ?? shape.allOf);
      return inner ? shapesOf(inner, seen) : [shape];
    });
  }

  function referredTo(reference: string): JsonSchema | undefined {
    return reference === '#' ? schema : (schema as Shape).$defs?.[reference.replace('#/$defs/', '')];
  }

  function field(name: string, values: (string | FileRef)[], shapes: Shape[]): unknown {
    const what = `The field ${show(name)}`;
    const convert = (value: string | FileRef, to: Shape[]): unknown =>
      typeof value === 'string' ? converted(value, typesOf(to), maxDepth, what) : value;
    const items = shapesOf(shapes.map((shape) => shape.items));
    const list = (): unknown[] => values.map((value) => convert(value, items)).filter((item) => item !== undefined);
    const [first = ''] = values;
    if (values.length > 1) return list();
    const types = typesOf(shapes);
    if (!types.includes('array') || types.includes('string')) return convert(first, shapes);
    if (first === '') return [];
    return typeof first === 'string' && /^\s*\[/.test(first) ? parseIfJson(first, maxDepth, what, list) : list();
  }

  const roots = shapesOf([schema]);
  const lone = parts.length === 1 ? parts[0]?.[1] : undefined;
  if (typeof lone === 'object' && roots.some((root) => root.format === 'file')) return lone;

  const fields = new Map<string, (string | FileRef)[]>();
  for (const [name, value] of parts) if (!fields.get(name)?.push(value)) fields.set(name, [value]);
  const entries = [...fields].map(([name, values]) => {
    const schemas = roots.map(({ properties = {}, additionalProperties }) =>
      Object.hasOwn(properties, name) ? properties[name] : additionalProperties,
    );
    return [name, field(name, values, shapesOf(schemas))];
  });
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

/** A file is told from other objects. Where a schema says nothing, text will do. */
function typesOf(shapes: Shape[]): string[] {
  const types = shapes.flatMap(
    ({ format, type, const: only, enum: values = only === undefined ? undefined : [only] }) =>
      format === 'file'
        ? 'file'
        : (type ?? values?.map((value) => (value === null ? 'null' : typeof value)) ?? 'string'),
  );
  return types.length > 0 ? types : ['string'];
}

function converted(given: string, types: string[], maxDepth: number, what: string): unknown {
  if (types.includes('string')) return given;
  const text = given.trim();
  // A form sends the fields that were left blank, too.
  if (text === '') return undefined;
  if (DECIMAL.test(text) && (types.includes('number') || types.includes('integer'))) {
    if (losesDigits(text)) throw numberTooLarge(what, text);
    return Number(text);
  }
  if (types.includes('boolean') && BOOLEANS.has(text.toLowerCase())) return BOOLEANS.get(text.toLowerCase());
  if (types.includes('null') && text === 'null') return null;
  const structured = types.some((type) => ['object', 'array', 'file'].includes(type));
  return structured && /^[[{]/.test(text) ? parseJson(text, maxDepth, what) : given;
}
