import { routeNames, ROUTES, SUMMARIES } from '../../contract/http/routes.js';
import { object, ref, type Schema } from '../../contract/http/schema-builders.js';
import { SCHEMAS } from '../../contract/http/schemas.js';
import type { AnyContract } from '../../contract/options/contract.js';
import type { AnySchema } from '../../contract/schema/types.js';
import { validate } from '../../contract/schema/validate.js';
import { type JsonSchema, jsonSchemaOf } from '../schemas.js';
import { describeRoute } from './paths.js';

const anyOf = (schemas: Schema[]): Schema => (schemas.length > 0 ? { anyOf: schemas } : {});

/** OpenAPI 3.1. Each operation has routes and schemas of its own, so that generated clients are typed. */
export async function openApiOf(
  operations: AnyContract[],
  { base, needsKey, admin }: { base: string; needsKey: boolean; admin: boolean },
): Promise<object> {
  const schemas: Record<string, Schema> = { ...SCHEMAS };
  /** A schema's references to itself and its parts are made relative to the whole document. */
  function add(name: string, schema: JsonSchema = {}): Schema {
    const moved = JSON.stringify(schema, (field, value: unknown) =>
      field === '$ref' && typeof value === 'string'
        ? value.replace(/^#(\/\$defs\/)?/, (_, defs) => `#/components/schemas/${name}${defs ? '.' : ''}`)
        : value,
    );
    const { $defs = {}, ...own } = JSON.parse(moved) as Schema;
    delete own.$schema;
    for (const [part, partSchema] of Object.entries($defs)) schemas[`${name}.${part}`] = partSchema;
    schemas[name] = own;
    return ref(name);
  }

  const entries: [path: string, item: object][] = [];
  const payloads = new Map<string, Schema[]>();
  for (const { name, description, input, output, signals = {} } of operations) {
    const inputSchema = await jsonSchemaOf(input, 'input');
    const result = add(`${name}.Result`, await jsonSchemaOf(output, 'output'));
    schemas[`${name}.Run`] = {
      allOf: [
        ref('Run'),
        object<{ operation: string; result?: unknown }>({ operation: { type: 'string', const: name } }, { result }),
      ],
    };
    const own = { input: add(`${name}.Input`, inputSchema), run: ref(`${name}.Run`), result };
    const request = { bodyRequired: await isRequired(input), otherContent: formOf(schemas[`${name}.Input`]) };
    entries.push(
      describeRoute('start', { name, schemas: own, summary: description, ...request }),
      describeRoute('latest', { name, schemas: own }),
    );
    for (const [signal, schema] of Object.entries(signals)) {
      payloads.set(signal, [
        ...(payloads.get(signal) ?? []),
        add(`${name}.Signal.${signal}`, await jsonSchemaOf(schema, 'input')),
      ]);
    }
  }

  const run = ref('AnyRun');
  schemas.AnyRun = anyOf(operations.map(({ name }) => ref(`${name}.Run`)));
  const result = anyOf(operations.map(({ name }) => ref(`${name}.Result`)));
  for (const [name, choices] of payloads) {
    const summary = `${SUMMARIES.signal} "${name}"`;
    entries.push(describeRoute('signal', { name, schemas: { run, payload: anyOf(choices) }, summary }));
  }
  // The routes with a `{name}` were described above, once for each operation or signal.
  for (const route of routeNames(admin).filter((each) => !ROUTES[each].path.includes('{name}'))) {
    entries.push(describeRoute(route, { schemas: { run, result } }));
  }
  const paths: Record<string, object> = {};
  for (const [path, item] of entries) paths[path] = { ...paths[path], ...item };

  return {
    openapi: '3.1.0',
    info: { title: 'Outlast', version: '1' },
    servers: [{ url: base }],
    security: needsKey ? [{ key: [] }] : [],
    paths,
    components: { schemas, securitySchemes: { key: { type: 'http', scheme: 'bearer' } } },
  };
}

/** zod 4 reports whether a value is optional. Any other schema is tested by validating `undefined`. */
async function isRequired(input: AnySchema | undefined): Promise<boolean> {
  if (!input) return false;
  if ('_zod' in input) return (input._zod as { optin?: string }).optin === undefined;
  return (await validate(input, undefined)).issues !== undefined;
}

/** An input that has files can also be sent as a form, with their bytes in their place. */
function formOf(input?: Schema): object {
  const fields = Object.entries((typeof input === 'object' && input.properties) || {});
  const isFile = (schema: JsonSchema): boolean => typeof schema === 'object' && schema.format === 'file';
  if (!fields.some(([, schema]) => isFile(schema))) return {};
  const parts = fields.map(([name, schema]) => [name, isFile(schema) ? { type: 'string', format: 'binary' } : schema]);
  return { 'multipart/form-data': { schema: { ...(input as object), properties: Object.fromEntries(parts) } } };
}
