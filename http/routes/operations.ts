import { latestRun } from '../../client/status/list.js';
import { permitRun, permittedOperation, requireOperations } from '../access/permit.js';
import { json, runAnswer } from '../answers.js';
import type { Call } from '../call.js';
import { jsonSchemaOf } from '../schemas.js';

export async function getOperations(call: Call): Promise<Response> {
  const operations = (await requireOperations(call, 'describe')).map(
    ({ name, description, input, output, signals }) => ({
      name,
      description,
      input: jsonSchemaOf(input, 'input'),
      output: jsonSchemaOf(output, 'output'),
      signals:
        signals &&
        Object.fromEntries(Object.entries(signals).map(([signal, schema]) => [signal, jsonSchemaOf(schema, 'input')])),
    }),
  );
  return json(200, { operations });
}

export async function getOpenApi(call: Call): Promise<Response> {
  const { openApiOf } = await import('../openapi/document.js');
  const server = { base: call.base, needsKey: call.api.apiKey !== undefined, admin: call.api.admin };
  return json(200, openApiOf(await requireOperations(call, 'describe'), server));
}

export async function getLatest(call: Call): Promise<Response> {
  const { name } = await permittedOperation(call, call.param('name'), 'list');
  const run = await latestRun(call.engine, name, call.signal);
  await permitRun(call, run, 'read');
  return runAnswer(call, run);
}
