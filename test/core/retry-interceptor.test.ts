import { once } from 'node:events';
import { createServer } from 'node:http2';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { connect } from 'outlast/client';
import { echo } from '../apps/http/activities/tasks.js';
import { startRelay } from '../support/relay.js';
import { servers } from '../support/servers.js';
import { openSite } from '../support/site.js';

const SILENT = { details: 'Temporal has fallen silent.' };
let site;

// The embedded settings would close a silent connection from the other end.
beforeAll(async () => void (site = await openSite({ operations: [echo], address: servers.stock })));
afterAll(() => site.close());

/** A call with no deadline of its own, which Temporal holds until the run ends. No worker is up to end it. */
const askForEnd = (client, workflowId) =>
  client.temporal.workflowService.getWorkflowExecutionHistory({
    namespace: 'default',
    execution: { workflowId },
    historyEventFilterType: 2,
    waitNewEvent: true,
  });

test.concurrent('a call may take longer than an outage takes to report, while Temporal is alive', async () => {
  const { id } = await site.client.start(echo);
  const client = await connect(site.settings);
  const endLater = sleep(5500).then(() => site.client.temporal.workflow.getHandle(id).terminate());
  const [{ history }] = await Promise.all([askForEnd(client, id), endLater]).finally(() => client.close());
  expect(history.events).toMatchObject([{ workflowExecutionTerminatedEventAttributes: {} }]);
});

test.concurrent('a slow call is given up when Temporal falls silent', async () => {
  const { id } = await site.client.start(echo);
  const relay = await startRelay(Number(site.settings.address.split(':')[1]));
  const client = await connect({ ...site.settings, address: relay.address });
  await client.get(id);
  const outcome = askForEnd(client, id).catch((error) => error);
  await sleep(1500);
  relay.fallSilent();
  const error = await outcome;
  relay.close();
  await client.close();
  expect(error).toMatchObject(SILENT);
});

test.concurrent.each([
  ['never answers', 0],
  ['refuses a call, then never answers its retry', 1],
])('a gateway that %s counts as an outage', async (_, refusals) => {
  const gateway = createServer().on('stream', (stream) => {
    stream.on('error', () => {});
    if (refusals-- > 0) stream.respond({ ':status': 503 }, { endStream: true });
  });
  await once(gateway.listen(0, '127.0.0.1'), 'listening');
  const client = await connect({ ...site.settings, address: `127.0.0.1:${gateway.address().port}` });
  const error = await client.get('any').catch((thrown) => thrown);
  await client.close();
  gateway.close();
  expect(error).toMatchObject({ code: 'unavailable', cause: SILENT });
});
