import type { AnyContract } from '../../contract/options/contract.js';
import type { AnySchema } from '../../contract/schema/types.js';
import { validate } from '../../contract/schema/validate.js';
import { type JsonSchema, jsonSchemaOf } from '../schemas.js';
import { COMMON_SCHEMAS, object, ref, type Schema } from './components.js';
import { answer, commonPaths, json, key, operatorPaths, route, runId, startAnswers, startHeaders } from './paths.js';

const anyOf = (schemas: Schema[]): Schema => (schemas.length > 0 ? { anyOf: schemas } : {});

/** OpenAPI 3.1. Each operation has routes and schemas of its own, so that generated clients are typed. */
export async function openApiOf(
  operations: AnyContract[],
  { base, needsKey, admin }: { base: string; needsKey: boolean; admin: boolean },
): Promise<object> {
  const schemas = { ...COMMON_SCHEMAS };
  /** A schema's references to itself and its parts are made relative to the whole document. */
  function add(name: string, schema: JsonSchema = {}): Schema {
    const moved = JSON.stringify(schema, (member, value: unknown) =>
      member === '$ref' && typeof value === 'string'
        ? value.replace(/^#(\/\$defs\/)?/, (_, defs) => `#/components/schemas/${name}${defs ? '.' : ''}`)
        : value,
    );
    const { $defs = {}, ...own } = JSON.parse(moved) as Schema;
    delete own.$schema;
    for (const [part, partSchema] of Object.entries($defs)) schemas[`${name}.${part}`] = partSchema;
    schemas[name] = own;
    return ref(name);
  }

  const paths: Record<string, object> = {};
  const payloads = new Map<string, Schema[]>();
  for (const { name, description, input, output, signals = {} } of operations) {
    const inputSchema = await jsonSchemaOf(input, 'input');
    const result = add(`${name}.Result`, await jsonSchemaOf(output, 'output'));
    schemas[`${name}.Run`] = {
      allOf: [ref('Run'), object({ operation: { type: 'string', const: name } }, { result })],
    };
    const content = { ...json(add(`${name}.Input`, inputSchema)), ...formOf(schemas[`${name}.Input`]) };
    const start = {
      parameters: startHeaders,
      requestBody: { required: await isRequired(input), content },
    };
    paths[`/operations/${name}`] = {
      post: route(`start-${name}`, description, startAnswers(ref(`${name}.Run`), result), start),
    };
    paths[`/operations/${name}/latest`] = {
      get: route(`latest-${name}`, 'The newest run that succeeded', {
        200: answer('The run.', json(ref(`${name}.Run`))),
      }),
    };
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
  for (const [signal, choices] of payloads) {
    const more = { parameters: [runId, key], requestBody: { content: json(anyOf(choices)) } };
    paths[`/runs/{id}/signals/${signal}`] = {
      post: route(`signal-${signal}`, `Send the signal "${signal}"`, { 200: answer('The run.', json(run)) }, more),
    };
  }

  return {
    openapi: '3.1.0',
    info: { title: 'Outlast', version: '1' },
    servers: [{ url: base }],
    security: needsKey ? [{ key: [] }] : [],
    paths: { ...paths, ...commonPaths(run, result), ...(admin && operatorPaths(run)) },
    components: { schemas, securitySchemes: { key: { type: 'http', scheme: 'bearer' } } },
  };
}

/** zod 4 says whether a value may be left out. Any other schema is asked by giving it none. */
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
