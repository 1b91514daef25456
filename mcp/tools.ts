/** The tool of each operation: how it is listed, and how a call of it starts a run. */
import type { CallToolRequestParams, Tool } from '@modelcontextprotocol/server';
import { checkIdempotencyKey } from '../client/start/idempotency.js';
import { hasCode } from '../contract/errors/outlast-error.js';
import type { OperationDescription } from '../contract/http/bodies.js';
import type { Run } from '../contract/run.js';
import { MAX_ISSUES } from '../contract/schema/validate.js';
import { permittedOperation } from '../http/access/authorize.js';
import type { Call } from '../http/call.js';
import { type JsonSchema, jsonSchemaOf } from '../http/schemas.js';
import { argumentsSchemaOf, invalidArguments, objectSchemaOf } from './arguments.js';
import { callRoute } from './routes.js';

/** The key is in a call's `_meta`, since a client sends the same HTTP headers with all its calls. */
const IDEMPOTENCY_KEY = 'outlast/idempotencyKey';

export async function operationTools(call: Call): Promise<Tool[]> {
  const { operations } = await callRoute<{ operations: OperationDescription<JsonSchema>[] }>(call, 'listOperations');
  return operations.map(({ name, description, input }) => ({
    name,
    description,
    inputSchema: argumentsSchemaOf(input) as Tool['inputSchema'],
  }));
}

export async function startFromTool(call: Call, params: CallToolRequestParams): Promise<Run> {
  const { name, arguments: given = {} } = params;
  const idempotencyKey = params._meta?.[IDEMPOTENCY_KEY] as string | undefined;
  checkIdempotencyKey(idempotencyKey);
  const start = (body: unknown): Promise<Run> => callRoute(call, 'start', { path: { name }, body, idempotencyKey });
  if (objectSchemaOf(await jsonSchemaOf(call.api.operations.get(name)?.input, 'input'))) return start(given);

  const unknown = Object.keys(given).filter((field) => field !== 'input');
  if (unknown.length === 0) return start(given.input).catch(underInput);
  // Only a caller who may start the operation is told what it takes.
  await permittedOperation(call, name, 'start');
  throw invalidArguments(
    unknown.slice(0, MAX_ISSUES).map((path) => ({ path, message: 'There is no such argument' })),
    'Pass the whole input as the argument "input".',
  );
}

/** Names each invalid field of a wrapped input as the caller wrote it. */
function underInput(error: unknown): never {
  if (!hasCode(error, 'invalid_input') || !error.issues) throw error;
  throw invalidArguments(
    error.issues.map(({ path, message }) => ({ path: path ? `input.${path}` : 'input', message })),
  );
}
