import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { expectProblem, serve } from '../http/serve.js';
import { openSite } from '../support/site.js';
import { until } from '../support/until.js';
import { pausing } from './app/activities/pausing.js';
import { child, parrot } from './app/activities/steps.js';
import { order } from './app/workflows/operations.js';
import { faults, hasStatus, MARKUP, open, page, press, region, rows, sees, shownId } from './tab.js';

const operations = [child, parrot, order];
const closing = [];
let site, api;

beforeAll(async () => {
  site = await openSite({ app: 'test/console/app', operations });
  closing.push(site);
  api = await handler({ uiUrl: 'http://localhost:1' });
  await site.startWorker();
});
afterAll(() => Promise.all(closing.map((each) => each.close())));

async function handler(options) {
  const served = await serve({ operations, client: site.client, ...options });
  closing.push(served);
  return served;
}

async function downloaded(name) {
  const [download] = await Promise.all([
    page.waitForEvent('download'),
    region('Result').getByText(name).last().click(),
  ]);
  return text(await download.createReadStream());
}

test('a newcomer starts a run, watches it and signals it, by keyboard', async () => {
  await open(api.url);
  await sees('Start your first run');
  await page.getByRole('main').getByRole('link', { name: 'order' }).press('Enter');
  const cents = page.getByLabel('cents');
  await cents.fill('1,5');
  await cents.press('Enter');
  await sees('expected number');
  expect([await cents.inputValue(), await cents.getAttribute('aria-invalid')]).toEqual(['1,5', 'true']);
  await cents.fill('500');
  await cents.press('Enter');

  await hasStatus('Waiting');
  await sees('reserve', region('Timeline'));
  expect(await page.getByRole('link', { name: 'Temporal UI' }).getAttribute('href')).toContain(shownId());
  await page.reload();
  await page.getByLabel('by').fill('Ada\nLovelace');
  await page.keyboard.press('Tab');
  await page.keyboard.press('Enter');
  await hasStatus('Succeeded');
  await sees('"Ada', region('Result'));
  expect(await site.client.result(shownId())).toEqual({ cents: 500, by: 'Ada\nLovelace' });
});

test('raw JSON starts a run, which is canceled, rolled back and retried', async () => {
  await open(`${api.url}/#/operations/order`);
  await press('Edit as JSON');
  await page.getByLabel('JSON').fill('{"cents": 9007199254740993}');
  await press('Start run');
  await sees('9007199254740993', page.getByRole('alert'));
  await page.getByLabel('JSON').fill('{"cents": 7}');
  await press('Start run');
  await hasStatus('Waiting');
  const id = shownId();

  await press('Cancel run');
  await page.getByLabel('Reason').fill('Wrong size.');
  await press('Yes, cancel');
  await hasStatus('Canceled');
  await sees('rollback', region('Timeline'));
  expect((await site.client.get(id)).error).toMatchObject({ code: 'canceled', message: 'Wrong size.' });

  await press('Retry');
  await hasStatus('Waiting');
  expect((await site.client.get(shownId())).retryOf).toBe(id);
});

test('a paused run and a failed run are resumed, where the server has that route', async () => {
  const [closed, admin] = await Promise.all(
    [false, true].map((admin) => handler({ admin, operations: [...operations, pausing] })),
  );
  const { id } = await site.client.start(pausing, MARKUP);
  await open(`${closed.url}/#/runs/${id}`);
  await sees('outlast serve --admin');
  expect(await page.getByRole('button', { name: 'Resume' }).count()).toBe(0);

  await page.goto(`${admin.url}/#/runs/${id}`);
  await sees('Paused at pausing, after attempt 1');
  await sees(MARKUP, page.getByRole('alert'));
  await press('Resume');
  await hasStatus('Succeeded');

  const failed = await site.client.start(parrot, { say: 'No.', fail: true });
  await page.goto(`${admin.url}/#/runs/${failed.id}`);
  await press('Resume from failure');
  await sees('Retry of');
  expect(shownId()).toBe((await site.client.retry(failed.id, { resume: true })).id);
});

test("a form starts a run at a time in the browser's zone, and with a priority where the server allows one", async () => {
  const admin = await handler({ admin: true });
  await open(`${admin.url}/#/operations/order`, { timezoneId: 'Asia/Tokyo' });
  await page.getByLabel('cents').fill('500');
  await page.getByText('Scheduling').click();
  await page.getByLabel('Begin at optional, in Asia/Tokyo').pressSequentially('01');
  await press('Start run');
  await sees('incomplete', page.getByRole('alert'));
  await page.getByLabel('Begin at').fill('2099-01-31T09:00');
  await page.getByLabel('Priority').selectOption('2');
  await press('Start run');
  await hasStatus('Queued');
  await sees(/2099.*, in \d+d/, region('Summary'));
  const id = shownId();
  expect(await site.client.get(id)).toMatchObject({ startAt: '2099-01-31T00:00:00.000Z', priority: 2 });

  await page.goto(`${api.url}/#/operations/order`);
  await sees('Begins in', rows());
  expect(await page.getByLabel('Priority').count()).toBe(0);
  await site.client.cancel(id);
  await site.ended(id);
});

test('a run is terminated after a confirmation, and only where the server has that route', async () => {
  const { id } = await site.client.start(order, { cents: 3 });
  const terminate = () => page.getByRole('button', { name: 'Terminate', exact: true });
  await open('about:blank');
  await Promise.all([
    page.waitForResponse(
      (response) => response.url() === `${api.url}/` && response.request().resourceType() === 'fetch',
    ),
    page.goto(`${api.url}/#/runs/${id}`),
  ]);
  await hasStatus('Waiting');
  await sees('reserve', region('Timeline'));
  expect(await terminate().count()).toBe(0);

  await page.goto(`${(await handler({ admin: true })).url}/#/runs/${id}`);
  await terminate().click();
  await press('Keep running');
  expect((await site.client.get(id)).status).toBe('waiting');
  await terminate().click();
  await sees('Nothing is rolled back');
  await page.getByLabel('Reason').fill('It hangs.');
  await press('Yes, terminate');
  await hasStatus('Canceled');
  expect((await site.client.get(id)).error).toEqual({ code: 'terminated', message: 'It hangs.' });
  expect(await terminate().count()).toBe(0);
});

test('markup in an input, progress message, error or file name shows as text, and fits a phone', async () => {
  const isInert = async () => {
    expect(await page.locator('#injected, img').count()).toBe(0);
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(375);
  };
  await open(`${api.url}/#/operations/parrot`, { viewport: { width: 375, height: 700 }, colorScheme: 'dark' });
  await page.getByLabel('say').fill(MARKUP + 'w'.repeat(200));
  await page
    .getByLabel('file')
    .setInputFiles({ name: '<img src=x>.html', mimeType: 'text/html', buffer: Buffer.from(MARKUP) });
  await press('Start run');
  await sees(MARKUP, region('Summary'));
  expect(await page.getByRole('progressbar').getAttribute('aria-valuenow')).toBe('25');
  await sees(JSON.stringify(MARKUP).slice(0, -1), region('Input'));
  await isInert();
  site.open(shownId(), 'go');
  expect(await downloaded('copy <img src=x>.html')).toBe(MARKUP);
  await isInert();

  const { id } = await site.client.start(parrot, { say: MARKUP, fail: true });
  await page.goto(`${api.url}/#/runs/${id}`);
  await sees(`Fix: ${MARKUP}`, page.getByRole('alert'));
  await sees(MARKUP, region('Timeline'));
  await isInert();
  await page.goto(`${api.url}/#/?status=failed`);
  await sees(MARKUP, rows());
  await isInert();
  await page.goto(`${api.url}/#/runs/${encodeURIComponent(MARKUP)}`);
  await sees('There is no run "<img');
  await isInert();
});

test('the list is live, filters and pages without a stream, and a run says why it does not move', async () => {
  const idle = await openSite({ operations });
  closing.push(idle);
  await Promise.all(Array.from({ length: 52 }, () => idle.client.start(child)));
  await open((await handler({ client: idle.client })).url);
  page.on('request', (sent) => sent.url().includes('/events') && faults.push(sent.url()));
  await press('Older');
  await until(async () => (await rows().count()) === 2);
  await page.getByLabel('Operation').selectOption('order');
  await sees('No runs match');
  await idle.client.start(order, { cents: 1 });
  await sees('Queued', rows());
  expect(await rows().count()).toBe(1);
  await page.getByRole('link', { name: 'Failed' }).click();
  await sees('No runs match');

  page.removeAllListeners('request');
  await page.goBack();
  await rows().click();
  await sees('no_worker', page.getByRole('alert'));
  await sees('Fix:', page.getByRole('alert'));
});

test('behind a proxy and a base path, it asks for the key, and downloads with it', async () => {
  const keyed = await handler({ apiKey: 'open sesame', basePath: '/api/jobs' });
  const proxy = createServer((incoming, outgoing) => {
    const { url, method, headers } = incoming;
    if (!url.startsWith('/ops')) return void outgoing.writeHead(404).end();
    const forward = request(keyed.url + url.replace('/ops', '/api/jobs'), { method, headers }, (answer) =>
      answer.pipe(outgoing.writeHead(answer.statusCode, answer.headers)),
    );
    incoming.pipe(forward.on('error', () => outgoing.destroy()));
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  closing.push({ close: () => proxy.close().closeAllConnections() });
  const file = await site.client.upload('a,b', { name: 'a.csv' });
  const { id } = await site.client.start(parrot, { say: 'hi', file });
  site.open(id, 'go');

  const root = `http://127.0.0.1:${proxy.address().port}/ops`;
  await open(`${root}#/runs/${id}`);
  await page.getByLabel('API key').fill('guess');
  await press('Open the console');
  await sees('The API key is wrong.');
  await page.getByLabel('API key').fill('open sesame');
  await press('Open the console');
  await hasStatus('Succeeded');
  await page.goto(`${root}/#/runs/${id}`);
  expect(await downloaded('copy a.csv')).toBe('a,b');
  expect(await page.evaluate('[localStorage.length, document.cookie]')).toEqual([0, '']);
  await press('Forget key');
  await sees('This server needs its API key');
});

test('only a browser gets the page, which is small, strict, and can be turned off', async () => {
  const html = { Accept: 'text/html,*/*;q=0.8' };
  const { body, headers } = await api.get('/', html);
  expect(headers['content-security-policy']).toMatch(/^default-src 'none'; script-src 'self'; style-src 'self';/);
  const links = [...body.matchAll(/(?:src|href)="(.*?)"/g)].map(([, link]) => link.replace('&amp;', '&'));
  const files = await Promise.all(links.map((link) => api.get(`/${link}`)));
  expect(files.map((file) => file.headers['cache-control'])).toEqual(Array(3).fill(expect.stringMatching(/immutable/)));
  expect(gzipSync(files.map((file) => file.body).join('')).length).toBeLessThan(60_000);

  for (const Accept of ['*/*', 'application/json', 'text/html;q=0, */*']) {
    expect((await api.get('/', { Accept })).body.operations).toContain('order');
  }
  const off = await handler({ console: false, apiKey: 'k' });
  for (const path of ['/', `/${links[0]}`]) expectProblem(await off.get(path, html), 401, 'unauthorized');
});
