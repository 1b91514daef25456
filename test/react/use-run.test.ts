import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { createHandler, toNodeListener } from 'outlast/http';
import { renderToString } from 'react-dom/server';
import { held } from '../apps/http/activities/tasks.js';
import { openSite } from '../support/site.js';
import { until } from '../support/until.js';
import { hostPages } from './host.js';
import { jobs } from './page.js';

const requests: string[] = [];
let site, options, handler, listener, page, html;
let isDown = false;

const { server, streams, visit } = hostPages('test/react/page.js', (request, response) => {
  if (!request.url.startsWith('/api/jobs/')) {
    return response.writeHead(request.url === '/a/page' ? 200 : 404, { 'content-type': 'text/html' }).end(html);
  }
  requests.push(request.url);
  return isDown ? response.writeHead(502).end() : listener(request, response);
});

beforeAll(async () => {
  site = await openSite({ app: 'test/apps/http' });
  await site.startWorker();
  options = {
    operations: [held],
    client: site.client,
    basePath: '/api/jobs',
    authorize: () => false,
    secret: 'sixteen characters',
  };
  // The links come from another instance than the one that serves them, as they do in a bundled app.
  handler = createHandler(options);
  listener = toNodeListener(createHandler(options));
});
afterAll(() => site?.close());

/** With `initial`, the page is rendered on the server first, and then hydrated. */
async function open(initial?) {
  const markup = initial ? renderToString(jobs(initial)) : '';
  html = `<main>${markup}</main><script>initial = ${JSON.stringify(initial)}</script><script src="/page.js"></script>`;
  requests.length = 0;
  page = await visit('/a/page');
  return markup;
}

const start = (input = {}) => site.client.start(held, input);
const show = (...list) => page.evaluate((links) => globalThis.show(links), list);
const shown = async () => (await page.locator('output').allTextContents()).map((text) => JSON.parse(text));
const sees = (holds) => until(async () => (await shown()).find(holds));

/** A loop that asked again would do so within this time. */
async function expectNoMoreRequests() {
  const before = requests.length;
  await sleep(1200);
  expect(requests.slice(before)).toEqual([]);
}

test('hydrates, follows a run on one stream through an outage, and stops at its end', async () => {
  const run = await start();
  expect(await open([handler.links(run)])).toContain('<output>{}</output>');
  await sees(({ done }) => done === 1);
  await until(() => streams.size === 1);
  expect(requests.filter((url) => url.includes('/events'))).toHaveLength(1);

  isDown = true;
  const before = requests.length;
  server.closeAllConnections();
  site.open(run.id, 'go');
  await until(() => requests.length > before);
  isDown = false;
  expect(await sees(({ result }) => result)).toMatchObject({ status: 'succeeded', result: { answer: 42 } });
  await expectNoMoreRequests();
});

test("never shows one run under another's links, cancels the one that it shows, and lets go on unmount", async () => {
  const [first, second] = await Promise.all([start(), start()]);
  await open();
  await show(undefined);
  await page.getByRole('button').click();
  expect([await shown(), requests]).toEqual([[{}], []]);

  for (const run of [first, second]) {
    await show(handler.links(run));
    await sees(({ id }) => id === run.id);
  }
  await page.getByRole('button').click();
  await sees(({ status }) => status === 'canceled');
  expect((await site.client.get(first.id)).finishedAt).toBeUndefined();
  await show(null);
  await sees(({ id }) => !id);
  const renders = await page.evaluate(() => globalThis.renders);
  expect(renders.filter(([self, id]) => id && !self?.includes(id))).toEqual([]);

  await show(handler.links(first));
  await until(() => streams.size === 1);
  await show();
  await until(() => streams.size === 0);
});

test('a mistake is an error that names its fix, and is not tried again', async () => {
  const run = await start();
  await open();
  await show(
    createHandler({ ...options, secret: 'another sixteen characters' }).links(run),
    createHandler({ ...options, tokenLife: 1 }).links(run),
    createHandler({ ...options, basePath: '/jobs' }).links(run),
    run,
  );
  await until(async () => (await shown()).filter(({ error }) => error).length === 4);
  expect((await shown()).map(({ error }) => `${error.code}: ${error.message} ${error.fix}`)).toEqual([
    expect.stringMatching(/^forbidden: .*another secret.*OUTLAST_SECRET/),
    expect.stringMatching(/^forbidden: .*expired/),
    expect.stringMatching(/^invalid_response: .*\/jobs answered 404.*basePath/),
    expect.stringMatching(/^invalid_option: .*handler\.links/),
  ]);
  await expectNoMoreRequests();

  await show(handler.links(run, { actions: ['read'] }));
  expect(await sees(({ id }) => id)).not.toHaveProperty('error');
  await page.getByRole('button').click();
  expect(await sees(({ error }) => error)).toMatchObject({ id: run.id, error: { code: 'forbidden' } });
});

test('a server that is down at first is an error until it is back', async () => {
  const run = await start({ fail: true });
  site.open(run.id, 'go');
  await open();
  isDown = true;
  await show(handler.links(run));
  await sees(({ error }) => error?.code === 'unavailable');
  isDown = false;
  expect(await sees(({ status }) => status === 'failed')).not.toHaveProperty('error');
});

test('more runs than a browser has connections all stay live, and can be canceled', async () => {
  const runs = await Promise.all(Array.from({ length: 7 }, () => start()));
  await open(runs.map((run) => handler.links(run)));
  await until(async () => (await shown()).every(({ done }) => done === 1));
  for (const button of (await page.getByRole('button').all()).reverse()) await button.click();
  await until(async () => (await shown()).every(({ status }) => status === 'canceled'));
});
