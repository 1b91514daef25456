import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { z } from 'zod/v4';

/** A schema from any library that implements Standard Schema: zod 3.24 or later, Valibot, ArkType and others. */
export type AnySchema = StandardSchemaV1;

/**
 * The default of a contract's type parameters. It is zod's type, so that code which names no schema type can call zod's
 * methods.
 */
export type DefaultSchema = z.ZodType;

/**
 * The two types below are looked up by this key. Unlike a conditional type, a lookup is resolved for a type parameter
 * too, so a function that is generic in `S extends z.ZodType` can still use `z.input<S>` and `z.output<S>`.
 */
type Family<Schema> = Schema extends { _zod: object } ? 'zod4' : 'standard';

/** The type that a schema accepts. */
export type SchemaInput<Schema extends AnySchema> = {
  zod4: z.input<Schema>;
  standard: StandardSchemaV1.InferInput<Schema>;
}[Family<Schema>];

/** The type that a schema returns, after its defaults and transforms. */
export type SchemaOutput<Schema extends AnySchema> = {
  zod4: z.output<Schema>;
  standard: StandardSchemaV1.InferOutput<Schema>;
}[Family<Schema>];
