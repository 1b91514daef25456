/**
 * The options for each library's JSON Schema converter. Without them, a converter throws on a part that JSON Schema
 * cannot express, such as a custom check, and does not recognize files.
 */
import type { z } from 'zod/v4';
import { isFileCheck } from '../file-ref.js';
import { FILE_ID } from '../ids.js';

export interface Conversion {
  /** Whether to describe what the schema accepts or what it returns. */
  side: 'input' | 'output';
  /** Notes the type of a part, and returns its JSON Schema if the library has none. */
  describe(type: string, isCoerced?: boolean): object | undefined;
}

function fileSchema({ side }: Conversion): object {
  const text = { type: 'string' };
  const properties = { id: { ...text, pattern: FILE_ID.source }, name: text, type: text, size: { type: 'number' } };
  return { type: 'object', format: 'file', properties, required: side === 'input' ? ['id'] : Object.keys(properties) };
}

interface ZodPart {
  zodSchema: z.core.$ZodType;
  jsonSchema: { properties?: { id?: { pattern?: string } } };
}

function zod(conversion: Conversion): Record<string, unknown> {
  return {
    unrepresentable: 'any',
    override({ zodSchema, jsonSchema }: ZodPart) {
      const { type, coerce, fn } = zodSchema._zod.def as { type: string; coerce?: boolean; fn?: unknown };
      Object.assign(jsonSchema, isFileCheck(fn) ? fileSchema(conversion) : conversion.describe(type, coerce));
      // Early versions of zod 4 do not see the metadata of a `file()` that another copy of zod made.
      if (jsonSchema.properties?.id?.pattern === FILE_ID.source) Object.assign(jsonSchema, { format: 'file' });
    },
  };
}

function valibot(conversion: Conversion): Record<string, unknown> {
  return {
    errorMode: 'ignore',
    overrideSchema: ({ valibotSchema: { type, check } }: { valibotSchema: { type: string; check?: unknown } }) =>
      isFileCheck(check) ? fileSchema(conversion) : conversion.describe(type),
    // The converter would describe what a transform returns by what it was given.
    overrideAction: ({ valibotAction, errors }: { valibotAction: { kind: string }; errors?: string[] }) =>
      conversion.side === 'output' && valibotAction.kind === 'transformation' && errors ? {} : undefined,
  };
}

interface ArkTypePart {
  code: string;
  base: object;
  domain?: string;
  proto?: { name: string };
  predicate?: unknown;
}

function arktype(conversion: Conversion): Record<string, unknown> {
  return {
    fallback: ({ code, base, domain, proto, predicate }: ArkTypePart) => ({
      ...base,
      ...(isFileCheck(predicate)
        ? fileSchema(conversion)
        : conversion.describe(domain ?? proto?.name.toLowerCase() ?? code)),
    }),
  };
}

/** The options, by the vendor that a schema names. */
export const LIBRARY_OPTIONS = new Map(Object.entries({ zod, valibot, arktype }));
