import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { createHandler, toNodeListener } from 'outlast/http';
import { renderToString } from 'react-dom/server';
import { hostPages } from '../react/host.js';
import { poll } from '../support/until.js';
import { openApp, operations } from './app.js';
import { answers } from './page.js';

const MARKUP = '<img src=x onerror=alert(1)><b id="injected">&amp;';
const requests: string[] = [];
let app, options, handler, byToken, forConsole, page;

const { server, visit } = hostPages('test/reading/page.js', (request, response) => {
  if (request.url === '/page') {
    return response.setHeader('content-type', 'text/html').end('<main></main><script src="/page.js"></script>');
  }
  if (request.url.includes('/stream')) requests.push(request.url);
  return (request.url.startsWith('/jobs/') ? byToken : forConsole)(request, response);
});

beforeAll(async () => {
  app = await openApp();
  const common = { operations, client: app.client };
  options = { ...common, basePath: '/jobs', authorize: () => false, secret: 'sixteen characters' };
  handler = createHandler(options);
  [byToken, forConsole] = [handler, createHandler({ ...common, public: true })].map(toNodeListener);
});
afterAll(() => app?.close());

const open = async (path) => void (page = await visit(path));
const show = (...list) => page.evaluate((links) => globalThis.show(links), list);
const shown = async () => (await page.locator('output').allTextContents()).map((text) => JSON.parse(text));
const sees = (holds) => poll(async () => (await shown()).find(holds));
const region = (name) => page.getByRole('region', { name });

test('useStream applies resets, and continues after a cut connection and under a new token', async () => {
  const run = await app.talk();
  expect(renderToString(answers([handler.links(run)]))).toContain('done&quot;:false');
  await open('/page');
  await show(handler.links(run));
  await run.say('Hel', 'p');
  await sees(({ text }) => text === 'Help');
  await run.repeat();
  await run.say('Hel', 'lo');
  await sees(({ text }) => text === 'Hello');

  requests.length = 0;
  await page.evaluate(() => (globalThis.renders = []));
  server.closeAllConnections();
  await run.say(', wor');
  await sees(({ text }) => text === 'Hello, wor');
  await show(createHandler({ ...options, tokenLife: 1 }).links(run));
  expect(await sees(({ error }) => error)).toEqual({ text: 'Hello, wor', done: false, error: 'forbidden' });
  await show(handler.links(run));
  await run.say('ld');
  await run.end();
  expect(await sees(({ done }) => done)).toEqual({ text: 'Hello, world', done: true });
  expect(requests.filter((url) => !url.includes('after='))).toEqual([]);
  expect((await page.evaluate(() => globalThis.renders)).filter(([, text]) => !text.startsWith('Hello'))).toEqual([]);
});

test("useStream reads a long stream in few renders, and never shows it under another run's links", async () => {
  const [long, silent] = await Promise.all([app.talk(), app.talk()]);
  const values = Array.from({ length: 5000 }, (_, index) => `${index},`);
  await long.say(...values);
  await Promise.all([long.end(), silent.end()]);
  await open('/page');
  await show(handler.links(long));
  expect((await sees(({ done }) => done)).text).toBe(values.join(''));
  await show(handler.links(silent));
  await sees(({ done, text }) => done && text === '');
  const renders = await page.evaluate(() => globalThis.renders);
  expect(renders.length).toBeLessThan(100);
  expect(renders.filter(([self, text]) => text && !self.includes(long.id))).toEqual([]);
  await show(await app.client.get(silent.id));
  await sees(({ error }) => error === 'invalid_option');
});

test('more streams than a browser has connections all stay live, and the page can still make requests', async () => {
  const runs = await Promise.all(Array.from({ length: 6 }, () => app.talk()));
  await open('/page');
  await show(...runs.map((run) => handler.links(run)));
  await Promise.all(runs.map((run, index) => run.say(index)));
  await poll(async () => (await shown()).every(({ text }, index) => text === `${index}`));
  expect(await page.evaluate(() => fetch('/healthz').then(({ status }) => status))).toBe(200);
  await Promise.all(runs.map((run) => run.say('!').then(run.end)));
  await poll(async () => (await shown()).every(({ done }) => done));
  expect((await shown()).map(({ text }) => text)).toEqual(runs.map((_, index) => `${index}!`));
});

test('the console shows the output live, as text, and only the end of a long one', async () => {
  const run = await app.talk();
  await open(`/#/runs/${run.id}`);
  const shows = (text) => poll(async () => (await region('Output').locator('pre').allTextContents()).join() === text);
  await run.say('Hel', 'lo ', MARKUP);
  await shows(`Hello ${MARKUP}`);
  expect(await page.locator('#injected').count()).toBe(0);

  const rows = Array.from({ length: 2500 }, (_, row) => ({ row }));
  await run.say(...rows);
  await shows(
    rows
      .slice(500)
      .map((row) => `${JSON.stringify(row)}\n`)
      .join(''),
  );
  await region('Output').getByText('503 earlier items are not shown').waitFor();
  expect(
    await page.locator('.output').evaluate((box) => box.scrollHeight - box.scrollTop - box.clientHeight),
  ).toBeLessThan(2);

  await run.repeat();
  await run.say('Again.');
  await shows('Again.');
  expect(await page.getByText('not shown').count()).toBe(0);
  await run.end();
  await page.reload();
  await shows('Again.');
});

test('the console shows each request beside its form, and a double click answers only one question', async () => {
  const many = Array.from({ length: 22 }, (_, cents) => ({ cents }));
  const { id } = await app.ask([{ note: `${MARKUP}\u202e` }], [{ note: 'second' }], many);
  await open(`/#/runs/${id}`);
  const question = (text) => region(/^Question/).filter({ hasText: text });
  await question('onerror').getByLabel('by').fill('Ada');
  expect(await page.locator('#injected').count()).toBe(0);
  expect(await question('onerror').textContent()).toContain('\\u202e');
  const button = question('onerror').getByRole('button', { name: 'Answer' });
  const place = await button.boundingBox();
  await button.click();

  // The second click of a slow double click lands on the next question's button.
  await question('second').waitFor();
  expect(await question('second').getByRole('button', { name: 'Answer' }).boundingBox()).toEqual(place);
  await page.mouse.down({ clickCount: 2 });
  await page.mouse.up({ clickCount: 2 });
  expect(await question('second').getByLabel('by').inputValue()).toBe('');
  await question('second').getByLabel('by').fill('Bob');
  await question('second').getByRole('button', { name: 'Answer' }).click();

  await page.getByRole('button', { name: 'Show more questions (2 left)' }).click();
  await question('"cents": 21').getByLabel('by').fill('Cy');
  await question('"cents": 21').getByRole('button', { name: 'Answer' }).click();
  await question('"cents": 21').waitFor({ state: 'detached' });
  await Promise.all((await app.client.questions(id)).map(({ id: to }) => app.client.signal(id, 'approve', {}, { to })));
  expect(await app.client.result(id)).toEqual([{ by: 'Ada' }, { by: 'Bob' }, ...Array(21).fill({}), { by: 'Cy' }]);
});
