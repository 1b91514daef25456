import { Validator } from '@seriousme/openapi-schema-validator';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import * as uploads from '../apps/schemas/activities/uploads.js';
import * as orders from '../apps/schemas/workflows/orders.js';
import { fieldsOf } from '../../console/form/fields.js';
import { expectProblem, form, serve } from '../http/serve.js';
import { openSite, type Site } from '../support/site.js';

const operations = Object.values({ ...uploads, ...orders });
const PLAIN = ['zod3', 'bareValibot'];
const DESCRIBED = Object.keys(uploads).filter((name) => !PLAIN.includes(name));
const notes = () => new File(['hello'], 'notes.txt');
const READ = { name: 'notes.txt', text: 'hello' };

let site: Site;
let api: Awaited<ReturnType<typeof serve>>;

beforeAll(async () => {
  site = await openSite({ app: 'test/apps/schemas', operations });
  api = await serve({ client: site.client, operations });
  await site.startWorker();
});
afterAll(async () => {
  await api.close();
  await site.close();
});

const resultOf = async (name, input?) => site.client.result((await site.client.start(name, input)).id);
const post = (name, body, headers = {}) => api.post(`/operations/${name}`, body, { prefer: 'wait=60', ...headers });
const faultsOf = (name, input) =>
  site.client.start(name, input).then(
    () => 'accepted',
    ({ code, issues }) => [code, ...issues.map(({ path }) => path).sort()],
  );

describe.each(Object.keys(uploads))('%s', (name) => {
  test('takes a file by its id, and fills in defaults', async () => {
    const { id } = await site.client.upload('hello', { name: 'notes.txt' });
    expect(await resultOf(name, { doc: { id }, tags: [] })).toEqual({ ...READ, pages: 1, tags: [] });
  });

  test('names each field at fault, and judges a file by what storage says of it', async () => {
    const empty = { ...(await site.client.upload('', { name: 'empty.txt' })), size: 5 };
    const input = { doc: empty, pages: '2', tags: ['a', 1] };
    expect(await faultsOf(name, input)).toEqual(['invalid_input', 'doc', 'pages', 'tags.1']);
    for (const doc of [{ ...empty, id: '../notes.txt' }, 'notes.txt', null]) {
      expect(await faultsOf(name, { doc, tags: [] })).toEqual(['invalid_input', expect.stringMatching(/^doc/)]);
    }
  });
});

describe('with JSON Schema', () => {
  test.each(DESCRIBED)('%s converts the fields of a form', async (name) => {
    const { body } = await post(name, form(['doc', notes()], ['pages', '2'], ['tags', '007']));
    expect(body).toEqual({ ...READ, pages: 2, tags: ['007'] });
  });

  test.each(DESCRIBED)('%s has a form in the console and in OpenAPI', async (name) => {
    const { input } = (await api.get('/operations')).body.operations.find((each) => each.name === name);
    const kinds = Object.fromEntries(fieldsOf(input).map((field) => [field.name, field.kind]));
    expect(kinds).toEqual({ doc: 'file', pages: 'number', tags: 'json' });
    const { required, content } = (await api.get('/openapi.json')).body.paths[`/operations/${name}`].post.requestBody;
    expect(required).toBe(true);
    expect(content['multipart/form-data'].schema.properties.doc).toEqual({ type: 'string', format: 'binary' });
  });

  test('the OpenAPI document is valid', async () => {
    expect(await new Validator().validate((await api.get('/openapi.json')).body)).toEqual({ valid: true });
  });
});

describe.each(PLAIN)('without JSON Schema, %s', (name) => {
  test('is described as any JSON', async () => {
    const { input } = (await api.get('/operations')).body.operations.find((each) => each.name === name);
    expect(input).toEqual({ $comment: expect.stringMatching(/^This schema has no JSON Schema/) });
    expect(fieldsOf(input)).toBeUndefined();
  });

  test('guesses at no field of a form, and says how to send it', async () => {
    const refused = await post(name, form(['doc', notes()], ['pages', '2'], ['tags', '007']));
    expectProblem(refused, 422, 'invalid_input', /pages=3;type=application\/json.*\[\]/);
    expect(refused.body.issues.map(({ path }) => path)).toEqual(['pages', 'tags']);

    const parts = [
      'name="doc"; filename="notes.txt"\r\n\r\nhello',
      'name="pages"\r\nContent-Type: application/json; charset=utf-8\r\n\r\n2',
      'name="tags[]"\r\n\r\n007',
    ];
    const body = `${parts.map((part) => `--b\r\nContent-Disposition: form-data; ${part}\r\n`).join('')}--b--\r\n`;
    const accepted = await post(name, body, { 'content-type': 'multipart/form-data; boundary=b' });
    expect(accepted.body).toEqual({ ...READ, pages: 2, tags: ['007'] });
  });
});

describe('an operation whose schemas are shared constants', () => {
  test('gets its key, input, child, signal and result through them', async () => {
    const { id } = await site.client.start(orders.order, { item: 'pen', count: 2 });
    expect((await site.client.start(orders.order, { item: 'Pen', count: 3 })).id).toBe(id);
    await expect(site.client.signal(id, 'approve', { by: 1 })).rejects.toMatchObject({ issues: [{ path: 'by' }] });
    await site.client.signal(id, 'approve', { by: ' Ada ' });
    expect(await site.client.result(id)).toEqual({ item: 'PEN', total: 10, by: 'Ada' });
  });

  test('fails if its result does not fit, when Temporal itself starts it', async () => {
    const { taskQueue } = site.settings;
    const options = { taskQueue, workflowId: `direct-${taskQueue}`, args: [{ item: 'ink', count: 1 }] };
    await (await site.client.temporal.workflow.start('order', options)).signal('approve', { by: ' ' });
    await expect(site.client.result(options.workflowId)).rejects.toMatchObject({
      code: 'invalid_output',
      issues: [{ path: 'by' }],
    });
  });

  test("fails if a child's async schema refuses", () =>
    expect(resultOf('order', { item: 'cap', count: 100 })).rejects.toThrow(/Out of stock/));

  test('can parse with zod and Valibot, and is told that it cannot with ArkType', async () => {
    expect(await resultOf('parsing')).toEqual(['valibot', 'zod']);
    await expect(resultOf('arkParsing')).rejects.toMatchObject({
      message: expect.stringMatching(/An ArkType schema was used/),
      fix: expect.stringMatching(/in a step/),
    });
  });
});
