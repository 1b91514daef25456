import { latestRun } from '../../client/status/list.js';
import { permittedOperation, permittedOperations } from '../access.js';
import { json, runAnswer } from '../answers.js';
import type { Call } from '../call.js';
import { jsonSchemaOf } from '../schemas.js';

export function getOperations(call: Call): Response {
  const operations = permittedOperations(call).map(({ name, description, input, output, signals }) => ({
    name,
    description,
    input: jsonSchemaOf(input, 'input'),
    output: jsonSchemaOf(output, 'output'),
    signals:
      signals &&
      Object.fromEntries(Object.entries(signals).map(([signal, schema]) => [signal, jsonSchemaOf(schema, 'input')])),
  }));
  return json(200, { operations });
}

export async function getLatest(call: Call): Promise<Response> {
  const { name } = permittedOperation(call, call.param('name'));
  return runAnswer(call, await latestRun(call.engine, name, call.signal));
}
