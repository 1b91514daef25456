import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { createHandler } from 'outlast/http';
import { startRelay } from '../support/relay.js';
import { openSite, type Site } from '../support/site.js';
import { until } from '../support/until.js';

let site: Site;
beforeAll(async () => void (site = await openSite()));
afterAll(() => site.close());

test('handler.close() closes the connection that the handler opened, and ends its event streams', async () => {
  const relay = await startRelay(Number(site.settings.address.split(':')[1]));
  const program = `import { contract } from 'outlast';
    import { createHandler } from 'outlast/http';
    const handler = createHandler({ operations: [contract({ name: 'echo' })], public: true });
    const start = () => handler(new Request('http://localhost/operations/echo', { method: 'POST' }));
    const { links } = await (await start()).json();
    const events = (await handler(new Request(links.events))).body.getReader();
    await events.read();
    const next = events.read();
    await handler.close();
    await handler.close();
    console.log('closed', (await next).done, (await (await start()).json()).error.code);
    process.stdin.resume();`;
  const server = site.startProcess(['--input-type=module', '-e', program], { TEMPORAL_ADDRESS: relay.address });
  try {
    await server.printed(/closed true client_closed/, 30_000);
    await until(() => relay.open() === 0, 10_000);
  } finally {
    relay.close();
  }
});

test('it leaves a client that it was given open', async () => {
  await createHandler({ operations: [], client: site.client, public: true }).close();
  await expect(site.client.get('nope')).rejects.toMatchObject({ code: 'run_not_found' });
});
