import { once } from 'node:events';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { EventSource } from 'eventsource';
import { connect } from 'outlast/client';
import { serve } from '../http/serve.js';
import { startRelay } from '../support/relay.js';
import { openSite, type Site } from '../support/site.js';
import { until } from '../support/until.js';

const closing = [];
let site: Site;
beforeAll(async () => void (site = await openSite()));
afterAll(() => Promise.all(closing.map((each) => each.close())).then(site.close));

function kept(closable) {
  closing.push(closable);
  return closable;
}

/** Opens an EventSource while the server cannot serve it, and expects the run once `mend` has been called. */
async function expectComeback(url: string, mend: () => unknown) {
  const source = kept(new EventSource(url));
  await once(source, 'error');
  expect(source.readyState).toBe(EventSource.CONNECTING);
  const runs = [];
  source.onmessage = ({ data }) => runs.push(JSON.parse(data));
  await mend();
  expect(await until(() => runs[0])).toMatchObject({ status: 'queued' });
}

test.concurrent('an event stream and a download tell compressing middleware to leave them alone', async () => {
  const api = kept(await serve({ client: site.client }));
  const { body: file } = await api.post('/files?name=a.txt', 'text');
  const { links } = (await api.post('/operations/shout', { file })).body;
  for (const url of [links.events, `${links.self}/files/${file.id}`]) {
    const { headers, body } = await fetch(url);
    await body.cancel();
    expect(headers.get('cache-control')).toBe('no-store, no-transform');
  }
});

test.concurrent('an EventSource comes back after the server was full', async () => {
  const api = kept(await serve({ client: site.client, limits: { openWaits: 1 } }));
  const { links } = (await api.post('/operations/echo', 1)).body;
  const other = await fetch(links.events);
  await expectComeback(links.events, () => other.body.cancel());
});

test.concurrent('an EventSource comes back after Temporal was down, but not to a run that does not exist', async () => {
  const relay = kept(await startRelay(Number(site.settings.address.split(':')[1])));
  const api = kept(await serve({ client: kept(await connect({ ...site.settings, address: relay.address })) }));
  const { links } = (await api.post('/operations/echo', 1)).body;
  relay.down();
  await expectComeback(links.events, relay.up);

  const lost = kept(new EventSource(`${api.url}/runs/nope/events`));
  await once(lost, 'error');
  expect(lost.readyState).toBe(EventSource.CLOSED);
});
