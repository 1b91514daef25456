import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import { createRequire } from 'node:module';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { toNodeListener } from 'outlast/http';
import { createMcpHandler } from 'outlast/mcp';
import * as steps from '../apps/mcp/activities/tasks.js';
import * as workflows from '../apps/mcp/workflows/operations.js';
import { FREE_PORTS, outlast, tempFolder } from '../cli/fixtures.js';
import { openSite, type Site } from '../support/site.js';
import { poll } from '../support/until.js';
import { modernClient, plainClient, tasksClient } from './clients.js';

const operations = [...Object.values(steps), ...Object.values(workflows)];
const servers: Server[] = [];
const logged: unknown[] = [];
let site: Site;
/** The first server waits as long as it may for a result, and the second hardly at all. */
let url: string, hastyUrl: string;

async function serve(options = {}, create = createMcpHandler) {
  const logger = { error: (...line) => logged.push(line) };
  const handler = create({ operations, client: site.client, public: true, logger, wait: '50s', ...options });
  const server = createServer(toNodeListener(handler));
  servers.push(server);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return `http://127.0.0.1:${server.address().port}/mcp`;
}

beforeAll(async () => {
  site = await openSite({ app: 'test/apps/mcp' });
  [url, hastyUrl] = await Promise.all([serve(), serve({ wait: '50ms' }), site.startWorker()]);
});
afterAll(async () => {
  for (const server of servers) server.close().closeAllConnections();
  await site.close();
  expect(logged).toEqual([]);
});

const call = (client, name: string, args?: object) => client.callTool({ name, arguments: args });
const textOf = (result) => result.content.map(({ text }) => text).join();
const startTask = async (tasks, name: string, args?: object) => (await call(tasks, name, args)).task.taskId;
const taskWhere = (tasks, id: string, holds) => poll(() => tasks.get(id).then((task) => holds(task) && task));
const ended = (tasks, id: string) => tasks.waitFor(id, { pollIntervalMs: 100 });
const accept = (content) => ({ action: 'accept', content });

describe.each([
  ['2025', plainClient],
  ['2026', modernClient],
])('a client of %s with no Tasks extension', (_, connect) => {
  test.concurrent('sees each operation as a tool, and two more for runs', async () => {
    const { tools } = await (await connect(url)).listTools();
    const byName = Object.fromEntries(tools.map((tool) => [tool.name, tool]));
    expect(tools.map(({ name }) => name)).toEqual([...operations.map(({ name }) => name), '_get_run', '_cancel_run']);
    expect(byName.add).toMatchObject({
      description: 'Adds two numbers.',
      inputSchema: { type: 'object', properties: { a: { type: 'number' } }, required: ['a', 'b'] },
    });
    expect(byName.sum.inputSchema).toMatchObject({ properties: { input: { type: 'array' } }, required: ['input'] });
  });

  test.concurrent('gets a result that comes in time, as text and as the run', async () => {
    const client = await connect(url);
    expect(await call(client, 'add', { a: 1, b: 2 })).toMatchObject({
      content: [{ type: 'text', text: '{"sum":3}' }],
      structuredContent: { operation: 'add', status: 'succeeded', result: { sum: 3 } },
      isError: false,
    });
    expect(textOf(await call(client, 'sum', { input: [1, 2, 3] }))).toBe('6');
    expect(textOf(await call(client, 'get_run', { input: 'as it is' }))).toBe('as it is');
    expect(textOf(await call(client, 'get_run'))).toBe('null');
  });

  test.concurrent('gets progress while it waits', async () => {
    const seen = [];
    function onprogress(progress) {
      seen.push(progress);
      const id = /\((held-\w+)\)/.exec(progress.message)?.[1];
      if (id) site.open(id, 'go');
    }
    expect(textOf(await (await connect(url)).callTool({ name: 'held' }, { onprogress }))).toBe('released');
    expect(seen).toContainEqual({ progress: 1, total: 4, message: expect.stringContaining('1 of 4') });
  });

  test.concurrent("gets a slow run's id, and gets or cancels the run through another server", async () => {
    const [hasty, other] = await Promise.all([connect(hastyUrl), connect(url)]);
    const [kept, dropped] = await Promise.all([call(hasty, 'held'), call(hasty, 'held')]);
    const { id } = kept.structuredContent;
    expect([kept.isError, textOf(kept)]).toEqual([false, expect.stringContaining(`_get_run with {"id":"${id}"}`)]);
    expect(textOf(await call(other, '_get_run', { id, wait: false }))).toMatch(/has not finished/);
    site.open(id, 'go');
    expect(textOf(await call(other, '_get_run', { id }))).toBe('released');

    const named = { id: dropped.structuredContent.id };
    expect(await call(other, '_cancel_run', { ...named, reason: 'Not needed.' })).toMatchObject({ isError: false });
    const canceled = await call(other, '_get_run', named);
    expect(canceled).toMatchObject({ isError: true, structuredContent: { status: 'canceled' } });
    expect(textOf(canceled)).toContain('Not needed.');
  });

  test.concurrent('gets bad input as a tool error that names the field', async () => {
    const client = await connect(url);
    for (const [name, args, path] of [
      ['add', { a: 1, b: 'two' }, 'b'],
      ['sum', { input: [1, 'two'] }, 'input.1'],
      ['sum', {}, 'input'],
      ['get_run', { word: 'not wrapped' }, 'word'],
      ['_get_run', { id: 7 }, 'id'],
      ['_get_run', { id: 'any', wait: 'no' }, 'wait'],
      ['_cancel_run', {}, 'id'],
    ]) {
      const result = await call(client, name, args);
      expect(result).toMatchObject({
        isError: true,
        structuredContent: { error: { code: 'invalid_input', issues: [{ path }] } },
      });
      expect(textOf(result)).toContain(` ${path}: `);
    }
    for (const id of ['..', '\ud800'])
      expect(textOf(await call(client, '_get_run', { id }))).toContain('run_not_found');
    await expect(call(client, 'ad')).rejects.toMatchObject({
      code: -32602,
      message: expect.stringContaining(`Did you mean "add"`),
    });
  });
});

describe('a client with no Tasks extension', () => {
  test.concurrent("gets a run's failure as a tool error", async () => {
    const result = await call(await plainClient(url), 'failing');
    expect(result).toMatchObject({ isError: true, structuredContent: { error: { code: 'shop_shut' } } });
    expect(textOf(result)).toContain('The shop is shut. (shop_shut) Come back tomorrow.');
  });

  test.concurrent('is told why a run needs a person', async () => {
    const client = await plainClient(url);
    expect(textOf(await call(client, 'pausing'))).toMatch(/paused until an operator resumes it.*Not yet\./);
    const asking = await call(client, 'refunds', { amounts: [5] });
    expect(textOf(asking)).toContain('waits for a person to answer "approve"');
    const { id, waitingFor } = asking.structuredContent;
    await site.client.signal(id, 'approve', { approved: true }, { to: waitingFor[0].id });
    expect(textOf(await call(client, '_get_run', { id }))).toBe('[true]');
  });

  test.concurrent('gets all of a large result as structured content, and its beginning as text', async () => {
    const result = await call(await plainClient(url), 'sized', { input: 1_000_000 });
    expect(result.structuredContent.result).toHaveLength(1_000_000);
    expect(textOf(result)).toMatch(/^The result of .* has 1000000 bytes.*\nx{3999}…$/);
  });

  test.concurrent('starts one run for calls with the same idempotency key', async () => {
    const client = await plainClient(url);
    const add = (a, key) =>
      client.callTool({ name: 'add', arguments: { a, b: 1 }, _meta: { 'outlast/idempotencyKey': key } });
    const [first, again] = [await add(1, 'clé'), await add(1, 'clé')];
    expect(again.structuredContent).toMatchObject({ id: first.structuredContent.id, result: { sum: 2 } });
    expect(textOf(await add(2, 'clé'))).toContain('idempotency_conflict');
    expect(textOf(await add(1, 7))).toContain('The idempotency key 7 is not valid');
  });

  test.concurrent('gets the id of a started run even if the server has no room to wait', async () => {
    const client = await plainClient(await serve({ limits: { openWaits: 1 } }));
    const calls = [call(client, 'held'), call(client, 'held')];
    const { isError, structuredContent: run } = await Promise.race(calls);
    expect([isError, (await site.client.get(run.id)).operation]).toEqual([false, 'held']);
    await client.close();
    await Promise.allSettled(calls);
  });

  test.concurrent("starts runs whose callback URLs lead to the HTTP API's basePath", async () => {
    const own = await serve({ basePath: '/jobs' }, createRequire(import.meta.url)('outlast/mcp').createMcpHandler);
    expect(textOf(await call(await plainClient(own), 'called-back'))).toContain(
      own.replace('/mcp', '/jobs/callbacks/'),
    );
  });
});

describe('a client with the Tasks extension', () => {
  test.concurrent('gets a task that is the run, and can follow it through another server', async () => {
    const id = await startTask(await tasksClient(hastyUrl), 'held');
    const tasks = await tasksClient(url);
    const working = await taskWhere(tasks, id, ({ statusMessage }) => statusMessage.includes('1 of 4'));
    expect(working).toMatchObject({ status: 'working', createdAt: (await site.client.get(id)).createdAt });
    site.open(id, 'go');
    expect(await ended(tasks, id)).toMatchObject({
      status: 'completed',
      result: { content: [{ text: 'released' }], structuredContent: { id, result: 'released' }, isError: false },
    });
  });

  test.concurrent('cancels a run', async () => {
    const tasks = await tasksClient(url);
    const id = await startTask(tasks, 'held');
    await tasks.cancel(id);
    expect([(await ended(tasks, id)).status, (await site.client.get(id)).status]).toEqual(['cancelled', 'canceled']);
  });

  test.concurrent('gets a failure, a large result, bad input and an unknown task', async () => {
    const tasks = await tasksClient(url);
    expect(await ended(tasks, await startTask(tasks, 'failing'))).toMatchObject({
      status: 'completed',
      result: { isError: true, structuredContent: { error: { code: 'shop_shut' } } },
    });
    const large = await ended(tasks, await startTask(tasks, 'sized', { input: 300_000 }));
    expect(large.result.structuredContent.result).toHaveLength(300_000);
    expect(textOf((await call(tasks, 'add', { a: 1 })).result)).toContain(' b: ');
    for (const id of ['nothing', '']) {
      await expect(tasks.get(id)).rejects.toMatchObject({ code: -32602, data: { code: 'run_not_found' } });
    }
  });

  test.concurrent('sees a paused run as working, until an operator resumes it', async () => {
    const tasks = await tasksClient(url);
    const id = await startTask(tasks, 'pausing');
    expect((await taskWhere(tasks, id, ({ statusMessage }) => /paused/.test(statusMessage))).status).toBe('working');
    site.open(id, 'fixed');
    await site.client.resume(id);
    expect(textOf((await ended(tasks, id)).result)).toBe('fixed');
  });

  test.concurrent('answers each question once, and a repeated answer does not answer the next', async () => {
    const tasks = await tasksClient(url);
    const id = await startTask(tasks, 'refunds', { amounts: [500, 90_000] });
    const asked = async (text: string) => {
      const task = await taskWhere(tasks, id, ({ inputRequests }) => JSON.stringify(inputRequests)?.includes(text));
      expect(task.status).toBe('input_required');
      return Object.entries(task.inputRequests)[0];
    };
    const [first, request] = await asked('500');
    expect(request).toEqual({
      method: 'elicitation/create',
      params: {
        mode: 'form',
        message: '"refunds" needs an answer to "approve".\n{\n  "cents": 500\n}',
        requestedSchema: {
          type: 'object',
          properties: { approved: { type: 'boolean' }, note: { type: 'string', maxLength: 20 } },
          required: ['approved'],
        },
      },
    });
    await expect(tasks.update(id, { [first]: accept({ approved: 'yes' }) })).rejects.toThrow(/approved: /);
    await expect(tasks.update(id, { [first]: { approved: true } })).rejects.toThrow(/not the result of a form/);
    await tasks.update(id, { [first]: { action: 'decline' } });
    expect((await asked('500'))[0]).toBe(first);

    const doubleClick = () => tasks.update(id, { [first]: accept({ approved: true }) });
    await Promise.all([doubleClick(), doubleClick()]);
    const [second] = await asked('90000');
    await doubleClick();
    await tasks.update(id, { [second]: accept({ approved: false }) });
    expect(textOf((await ended(tasks, id)).result)).toBe('[true,false]');
  });

  test.concurrent('is offered all the questions that the contract lists, and no other', async () => {
    const [tasks, formless] = await Promise.all([tasksClient(url), tasksClient(url, {}, {})]);
    const id = await startTask(tasks, 'survey');
    const { inputRequests } = await taskWhere(tasks, id, ({ inputRequests = {} }) => Object.keys(inputRequests)[11]);
    expect((await formless.get(id)).status).toBe('working');

    const audit = (await site.client.get(id)).waitingFor.find(({ name }) => name === 'audit');
    const answers = Object.entries(inputRequests).map(([key, { params }]) => [key, accept({ input: +params.message })]);
    await tasks.update(id, { ...Object.fromEntries(answers), [audit.id]: accept({ input: 'from MCP' }) });
    expect((await tasks.get(id)).status).toBe('working');
    await site.client.signal(id, 'audit', 'from an auditor', { to: audit.id });
    expect(await site.client.result(id)).toEqual(['from an auditor', ...Array(12).keys()]);
  });
});

describe('access', () => {
  const PING = JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'ping' });
  const JSON_RPC = { 'content-type': 'application/json', accept: 'application/json, text/event-stream' };
  const post = (to: string, headers = {}, body = PING) =>
    fetch(to, { method: 'POST', body, headers: { ...JSON_RPC, ...headers } });
  const statusOf = async (sending) => (await sending).status;

  test.concurrent('needs the key on every request, and shows no token', async () => {
    const keyed = await serve({ apiKey: 'right', secret: 'a secret of enough length' });
    const callAdd = PING.replace('"ping"', '"tools/call","params":{"name":"add","arguments":{"a":1,"b":1}}');
    const refused = [post(keyed), post(keyed, { authorization: 'Bearer wrong' }, callAdd), fetch(keyed)];
    expect(await Promise.all(refused.map(statusOf))).toEqual([401, 401, 401]);
    const result = await call(await plainClient(keyed, { authorization: 'Bearer right' }), 'add', { a: 1, b: 1 });
    expect(result.structuredContent.result).toEqual({ sum: 2 });
    expect(JSON.stringify(result)).not.toContain('token');
  });

  test.concurrent('rejects the pages of other origins, unless they are allowed', async () => {
    const shared = await serve({ allowedOrigins: ['http://localhost:3000'] });
    expect(await statusOf(post(shared, { origin: 'http://localhost:3001' }))).toBe(403);
    const allowed = await post(shared, { origin: 'http://localhost:3000' });
    expect([allowed.status, allowed.headers.get('access-control-allow-origin')]).toEqual([
      200,
      'http://localhost:3000',
    ]);
  });

  test.concurrent("applies the handler's limits to the body", async () => {
    const small = await serve({ limits: { jsonBytes: 100 } });
    const bodies = [PING.padEnd(101), PING.slice(0, -1), '', 'null', PING.replace('1', '12345678901234567890')];
    expect(await Promise.all(bodies.map((body) => statusOf(post(small, {}, body))))).toEqual([413, 400, 400, 400, 400]);
    expect(await statusOf(fetch(small))).toBe(405);
  });

  test.concurrent("asks authorize about every call, with the client's own request", async () => {
    function authorize(request, { action, operation, run }) {
      const user = request.headers.get('x-user');
      if (operation === 'sum' || (user === 'blind' && action === 'read')) return false;
      if (user === 'reader') return ['describe', 'read'].includes(action) && user;
      return (!run || run.caller === user) && user;
    }
    const guarded = await serve({ authorize });
    const as = (connect, user: string) => connect(guarded, { 'x-user': user });
    expect(await statusOf(post(guarded))).toBe(403);

    const [ann, annTasks] = [await as(plainClient, 'ann'), await as(tasksClient, 'ann')];
    expect((await ann.listTools()).tools.map(({ name }) => name)).not.toContain('sum');
    for (const args of [{ input: [1] }, { other: 1 }])
      expect(textOf(await call(ann, 'sum', args))).toContain('forbidden');

    const id = await startTask(annTasks, 'refunds', { amounts: [1] });
    const [key] = Object.keys((await taskWhere(annTasks, id, (task) => task.inputRequests)).inputRequests);
    const answer = { [key]: accept({ approved: true }) };
    const [bob, bobTasks, reader] = [
      await as(plainClient, 'bob'),
      await as(tasksClient, 'bob'),
      await as(tasksClient, 'reader'),
    ];
    for (const name of ['_get_run', '_cancel_run'])
      expect(textOf(await call(bob, name, { id }))).toContain('forbidden');
    for (const attempt of [
      () => bobTasks.get(id),
      () => bobTasks.cancel(id),
      () => bobTasks.update(id, answer),
      () => reader.update(id, answer),
    ]) {
      await expect(attempt()).rejects.toMatchObject({ data: { code: 'forbidden' } });
    }
    expect((await reader.get(id)).status).toBe('input_required');

    const unread = (await call(await as(plainClient, 'blind'), 'add', { a: 1, b: 1 })).structuredContent;
    expect(unread).not.toHaveProperty('result');
    expect(await site.ended(unread.id)).toMatchObject({ caller: 'blind', result: { sum: 2 } });
  });

  test.concurrent('does not reach the runs of an operation that it does not serve', async () => {
    const { id } = await site.client.start(steps.sum, [1]);
    const client = await plainClient(await serve({ operations: [steps.add] }));
    expect(textOf(await call(client, '_get_run', { id }))).toContain('run_not_found');
  });

  test.concurrent('logs an internal error, and withholds its message', async () => {
    const lines = [];
    function authorize(_, { action }) {
      if (action === 'start') throw new Error('The password is in /etc/shop.');
      return 'ann';
    }
    const client = await plainClient(await serve({ authorize, logger: { error: (...line) => lines.push(line) } }));
    const result = await call(client, 'held');
    expect(result).toMatchObject({ isError: true, structuredContent: { error: { code: 'internal_error' } } });
    expect(JSON.stringify(result)).not.toContain('password');
    expect(lines).toEqual([[expect.any(String), { action: 'start', error: expect.stringContaining('password') }]]);
  });
});

test.concurrent('serve --mcp serves MCP beside the HTTP API', async () => {
  const started = outlast(['serve', 'test/apps/mcp', '--port=0', '--mcp'], site.env);
  const [, api] = await started.printed(/MCP is ready at (http:\/\/localhost:\d+)\/mcp/);
  const tasks = await tasksClient(`${api}/mcp`);
  const id = await startTask(tasks, 'sum', { input: [20, 22] });
  expect(textOf((await ended(tasks, id)).result)).toBe('42');
  expect(await (await fetch(`${api}/runs/${id}/result`)).json()).toBe(42);
});

test.concurrent("dev --mcp serves MCP, and a task shows its run's problem", async () => {
  const dev = outlast(['dev', 'test/apps/mcp', '--mcp', '--no-worker', `--data=${tempFolder()}`, ...FREE_PORTS]);
  const tasks = await tasksClient((await dev.printed(/MCP +(\S+)\n/))[1]);
  const id = await startTask(tasks, 'held');
  const task = await taskWhere(tasks, id, ({ statusMessage }) => statusMessage.includes('(no_worker)'));
  expect([task.status, await dev.kill('SIGTERM')]).toEqual(['working', 0]);
});
