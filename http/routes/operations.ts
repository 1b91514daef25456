import { latestRun } from '../../client/status/list.js';
import type { OperationDescription } from '../../contract/http/bodies.js';
import type { AnyContract } from '../../contract/options/contract.js';
import { permitRun, permittedOperation, requireOperations } from '../access/authorize.js';
import { json, runResponse } from '../responses.js';
import type { Call } from '../call.js';
import { jsonSchemaOf } from '../schemas.js';

export async function getOperations(call: Call): Promise<Response> {
  const operations = await Promise.all((await requireOperations(call, 'describe')).map(describe));
  return json(200, { operations });
}

async function describe({ name, description, input, output, signals }: AnyContract): Promise<OperationDescription> {
  const payloads = Object.entries(signals ?? {}).map(async ([signal, schema]) => [
    signal,
    await jsonSchemaOf(schema, 'input'),
  ]);
  return {
    name,
    description,
    input: await jsonSchemaOf(input, 'input'),
    output: await jsonSchemaOf(output, 'output'),
    signals: signals && Object.fromEntries(await Promise.all(payloads)),
  };
}

export async function getOpenApi(call: Call): Promise<Response> {
  const { openApiOf } = await import('../openapi/document.js');
  const server = { base: call.base, needsKey: call.api.apiKey !== undefined, admin: call.api.admin };
  return json(200, await openApiOf(await requireOperations(call, 'describe'), server));
}

export async function getLatest(call: Call): Promise<Response> {
  const { name } = await permittedOperation(call, call.param('name'), 'list');
  const run = await latestRun(call.engine, name, call.signal);
  await permitRun(call, run, 'read');
  return runResponse(call, run);
}
