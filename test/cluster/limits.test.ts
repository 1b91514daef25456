// On a server of its own, which can pause workflows and lets each take a tenth of the usual number of signals.
import { resolve } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { contract, file, OutlastError } from 'outlast';
import { z } from 'zod';
import { gatesOf } from '../../client/flow/gates.js';
import { single } from '../apps/flow/activities/work.js';
import { form, serve } from '../http/serve.js';
import { servers } from '../support/servers.js';
import { sitesOfThisFile } from '../support/site.js';
import { poll } from '../support/until.js';
import { GRPC, startGateway } from './gateway.js';
import { startServerWith } from './own-server.js';

const MAX_SIGNALS = 1000;
const idle = contract({ name: 'idle' });
const openSite = sitesOfThisFile();
let address, server;

beforeAll(async () => {
  server = await startServerWith(
    'frontend.WorkflowPauseEnabled=true',
    `history.maximumSignalsPerExecution=${MAX_SIGNALS}`,
  );
  ({ address } = server);
});
afterAll(() => server.stop());

test.concurrent('starts past the signals that a lane can take are accepted, and run once a worker is up', async () => {
  const site = await openSite({ app: 'test/apps/flow', address });
  const start = async (tag) => (await site.client.start(single, { key: 'a', tag })).id;
  const ids = [await start(0)];
  // Signals that the lane ignores stand in for the starts that would fill it.
  const [gate] = gatesOf(site.settings.taskQueue, single, { key: 'a' });
  const lane = site.client.temporal.workflow.getHandle(gate.id);
  for (let sent = 1; sent < MAX_SIGNALS; sent++) await lane.signal('outlast:leave', 'nobody');
  await expect(lane.signal('outlast:leave', 'nobody')).rejects.toThrow();
  for (const tag of [1, 2]) ids.push(await start(tag));
  await site.startWorker();
  expect(await Promise.all(ids.map((id) => site.client.result(id)))).toEqual([0, 1, 2]);
  expect(site.allEffects().map(({ what }) => what)).toEqual(ids.flatMap(() => ['begin', 'end']));
});

test.concurrent.each([
  ['SignalWithStartWorkflowExecution', GRPC.invalidArgument],
  ['DescribeWorkflowExecution', GRPC.notFound],
])('a stored run gets 202 and keeps its upload when %s then fails', async (failing, code) => {
  const gateway = await startGateway(servers.embedded);
  const { client } = await openSite({ address: gateway.address });
  const scan = contract({ name: 'scan', input: z.object({ file: file() }), concurrency: { limit: 1 } });
  const api = await serve({ operations: [scan], client });
  try {
    gateway.refuse = (method) => method === failing && { code, message: 'No.' };
    const { status, body } = await api.post('/operations/scan', form(['file', new File(['kept'], 'a.txt')]));
    expect(status).toBe(202);
    gateway.refuse = () => undefined;
    const { input } = (await api.get(`/runs/${body.id}/timeline`)).body;
    expect((await api.get(`/runs/${body.id}/files/${input.file.id}`)).body).toBe('kept');
  } finally {
    await api.close();
    gateway.close();
  }
});

test.concurrent.each([
  ['its wait is refused', {}],
  ['authorize throws', { authorize: (_, { action }) => (action === 'start' ? 'ada' : refuseToRead()) }],
  ['its token cannot be issued', { authorize: (_, { run }) => (run ? refuseToRead() : 'ada'), secret: 's'.repeat(16) }],
])('a stored run gets 202 when %s', async (_, options) => {
  const gateway = await startGateway(servers.embedded);
  gateway.refuse = (method) => method === 'GetWorkflowExecutionHistory' && { code: GRPC.notFound, message: 'No.' };
  const { client } = await openSite({ address: gateway.address });
  const api = await serve({ operations: [idle], client, ...options });
  const answer = await api.post('/operations/idle', {}, { Prefer: 'wait=20' }).finally(api.close);
  gateway.close();
  expect(answer).toMatchObject({ status: 202, body: { status: 'queued' } });
});

function refuseToRead() {
  throw new OutlastError('forbidden', 'This caller may only start runs.');
}

test.concurrent('a paused workflow is listed as unfinished, and `outlast check` replays it', async () => {
  const site = await openSite({ address });
  const { id } = await site.client.start(contract({ name: 'vendor-calls' }));
  await site.temporal('workflow', 'pause', '--workflow-id', id, '--reason', 'test');
  await poll(async () => (await site.temporal('workflow', 'list', '-q', "ExecutionStatus='Paused'")).includes(id));

  for (const status of [undefined, 'unfinished'])
    expect((await site.client.list({ status })).runs).toMatchObject([{ id }]);
  for (const status of ['succeeded', 'failed', 'canceled'])
    expect((await site.client.list({ status })).runs).toEqual([]);
  const check = site.startProcess([resolve('dist/cli/main.js'), 'check', 'test/apps/flow']);
  await check.printed(/all 1 unfinished run/);
});

test.concurrent('a list works on a server that does not know the paused status', async () => {
  const gateway = await startGateway(servers.embedded);
  gateway.refuse = (_, request) => /paused/i.test(request) && { code: GRPC.invalidArgument, message: 'invalid query' };
  const { client } = await openSite({ address: gateway.address });
  const { id } = await client.start(idle);
  const listed = poll(async () => (await client.list({ status: 'unfinished' })).runs[0]);
  expect(await listed.finally(gateway.close)).toMatchObject({ id });
});

test.concurrent('runs that end between two pages of a list are each listed once', async () => {
  const { client } = await openSite();
  const ids = [];
  for (let count = 0; count < 7; count++) ids.unshift((await client.start(idle)).id);
  await poll(async () => (await client.list()).runs.length === ids.length);
  const ended = new Set();
  async function end(...some) {
    for (const id of some)
      await client.temporal.workflow
        .getHandle(id)
        .terminate()
        .then(() => ended.add(id));
    await poll(async () => (await client.list({ status: 'canceled' })).runs.length === ended.size);
  }

  let page = await client.list({ limit: 2 });
  const listed = [...page.runs];
  // One that has been listed ends, and one that has not.
  await end(ids[0], ids[2]);
  listed.push(...(page = await client.list({ limit: 2, cursor: page.cursor })).runs);
  await end(ids[1], ids[3]);
  while (page.cursor) listed.push(...(page = await client.list({ limit: 2, cursor: page.cursor })).runs);
  expect(listed.map(({ id }) => id).sort()).toEqual(ids.toSorted());
});
