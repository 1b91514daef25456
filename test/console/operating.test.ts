import { resolve } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { serve } from '../http/serve.js';
import { openSite } from '../support/site.js';
import { poll, until } from '../support/until.js';
import { single, yearly } from './app/activities/operating.js';
import { pausing } from './app/activities/pausing.js';
import { parrot } from './app/activities/steps.js';

import { hasStatus, MARKUP, open, page, press, region, rows, sees, shownId } from './tab.js';

const operations = [parrot, pausing, single, yearly];
const PHONE = { viewport: { width: 375, height: 700 }, colorScheme: 'dark' };
const closing = [];
let site, admin, plain;

beforeAll(async () => {
  site = await openSite({ app: 'test/console/app', operations });
  closing.push(site);
  [admin, plain] = await Promise.all([handler({ admin: true }), handler()]);
  await site.startWorker();
});
afterAll(() => Promise.all(closing.map((each) => each.close())));

async function handler(options = {}) {
  const served = await serve({ operations, client: site.client, ...options });
  closing.push(served);
  return served;
}

const link = (name, within = page) => within.getByRole('link', { name, exact: true });
const hasRows = (count) => until(async () => (await rows().count()) === count);
const listed = async (filter) => (await site.client.list(filter)).runs;
const isPaused = ({ waitingFor }) => waitingFor?.[0].kind === 'resume';

/** Starts runs with this tag, and waits until the list shows all of them as `holds` wants them. */
async function startTagged(count, tag, operation, input, holds = (run) => run.finishedAt) {
  const runs = await Promise.all(
    Array.from({ length: count }, () => site.client.start(operation, input, { tags: [tag] })),
  );
  await poll(async () => (await listed({ tag })).filter(holds).length === count);
  return runs.map(({ id }) => id);
}

async function fitsAndIsInert() {
  expect(await page.locator('#injected, img').count()).toBe(0);
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(375);
}

async function outlast(url, ...args) {
  const command = site.startProcess([resolve('dist/cli/main.js'), ...args, '--url', url]);
  const code = await command.exited;
  await command.printed(/\n$/);
  return { code, output: command.output };
}

test('a run is found by its tag or id, by keyboard, and the filters are in the address', async () => {
  const odd = `${MARKUP}, 100% é?#`;
  await open(`${plain.url}/#/operations/parrot`, { ...PHONE, timezoneId: 'Asia/Tokyo' });
  await page.getByLabel('say').fill('The card was declined.');
  await page.getByLabel('fail').selectOption('true');
  await page.locator('summary', { hasText: 'Tags' }).press('Enter');
  await page.getByLabel('Tags one on each line').fill(`order:4711\n${odd}\n`);
  await press('Start run');
  await hasStatus('Failed');
  const id = shownId();
  await fitsAndIsInert();
  await startTagged(1, 'order:4712', parrot, { say: 'Another.', fail: true });
  await link(odd).click();
  await sees('The card was declined.', rows());
  await page.reload();
  await hasRows(1);
  await fitsAndIsInert();

  await page.getByRole('link', { name: 'Remove the filter Tag' }).press('Enter');
  await hasRows(2);
  await link('order:4712').click();
  await page.waitForURL(/tag=order%3A4712$/);
  for (const [text, query] of [
    [id.slice(0, 20), `idPrefix=${id.slice(0, 20)}`],
    ["it's nothing", 'tag=it%27s+nothing'],
    [' order:4711 ', 'tag=order%3A4711'],
  ]) {
    await page.getByRole('searchbox').fill(text);
    await page.keyboard.press('Enter');
    await page.waitForURL(`${plain.url}/#/?${query}`);
    await sees(text.includes('nothing') ? 'No runs match' : 'The card was declined.');
  }

  await press('More filters');
  await page.getByLabel('Created since').fill('2099-01-31T09:00');
  await press('Apply filters');
  await sees('No runs match');
  expect(page.url()).toBe(`${plain.url}/#/?since=2099-01-31T00%3A00%3A00.000Z&tag=order%3A4711`);
  await page.goto(`${plain.url}/#/?since=yesterday`);
  await sees('The filter "since"', page.getByRole('alert'));
});

test('"what happened to order 4713?" takes three clicks', async () => {
  await startTagged(1, 'order:4713', parrot, { say: 'Out of stock.', fail: true });
  await open(admin.url);
  await page.getByRole('searchbox').click();
  await page.keyboard.type('order:4713\n');
  await hasRows(1);
  await rows().click();
  await link('Show the step that failed').click();
  await sees('Out of stock.', region('Argument'));
});

test('without operator routes, their pages are hidden and explained', async () => {
  await open(`${plain.url}/#/overview`);
  await sees('outlast serve --admin');
  expect(
    await page
      .getByRole('navigation')
      .getByText(/Overview|Schedules/)
      .count(),
  ).toBe(0);
  await link('Runs').click();
  await press('Act on all');
  expect(await region('Act on all').getByRole('button').allTextContents()).toEqual(['Retry all', 'Cancel all']);
});

test('the overview leads to paused runs, which are all resumed', async () => {
  const ids = await startTagged(2, 'paused', pausing, MARKUP, isPaused);
  await open(admin.url, PHONE);
  await link('Overview').press('Enter');
  await sees(`Paused at pausing: ${MARKUP}`, region('Needs attention'));
  await sees('default', region('Queues'));
  await region('Workers').locator('code').waitFor();
  await fitsAndIsInert();
  await link('pausing: 2 unfinished').click();
  await sees('2 runs');
  await press('Act on all');
  await press('Resume all paused');
  await sees('Resume 2 paused runs?');
  await press('Yes, resume 2');
  await sees('2 resumed.');
  for (const id of ids) expect((await site.ended(id)).status).toBe('succeeded');
});

test('a schedule is paused, run now and unpaused', async () => {
  await poll(async () => (await site.client.schedules()).length > 0);
  await open(`${admin.url}/#/schedules`, PHONE);
  await sees('0 3 1 1 *', region('yearly'));
  await press('Pause');
  await page.getByLabel('Note').fill(MARKUP);
  await page.keyboard.press('Enter');
  await hasStatus('Paused');
  await sees(MARKUP);
  await fitsAndIsInert();
  await press('Run now');
  await hasStatus('Running');
  const id = shownId();
  await page.goBack();
  await press('Run now');
  await sees('already_running', page.getByRole('alert'));
  site.open(id, 'go');
  await press('Unpause');
  await sees(/, in \d/);
  expect(await site.client.schedules()).toMatchObject([{ paused: false, last: [{ runId: id }] }]);
});

test('a queued run shows who holds its key, and "cancel all" can be stopped and spares a later run', async () => {
  const [holder] = await startTagged(1, 'lane', single, undefined, (run) => run.status === 'running');
  const queued = await startTagged(6, 'queued', single, undefined, () => true);
  await open(`${admin.url}/#/runs/${queued[0]}`);
  await region('Its key is held by').getByTitle(holder).waitFor();

  await page.goto(`${admin.url}/#/?tag=queued`);
  await press('Act on all');
  await press('Cancel all');
  await sees('Cancel 6 unfinished runs?');
  const held = [];
  await page.route('**/cancel', (route) => held.push(route));
  await page.getByLabel('Reason').fill('Too many.');
  await page.keyboard.press('Enter');
  await until(() => held.length === 4);
  await link('Overview').click();
  await press('Stop');
  await Promise.all(held.map((route) => route.continue()));
  await sees('4 canceled, 2 remaining.');
  await page.unroute('**/cancel');

  await poll(async () => (await listed({ tag: 'queued', status: 'canceled' })).length === 4);
  await page.goBack();
  await press('Act on all');
  await press('Cancel all');
  await sees('Cancel 2 unfinished runs?');
  const later = await site.client.start(single, undefined, { tags: ['queued'] });
  await hasRows(7);
  await press('Yes, cancel 2');
  await sees('2 canceled.');
  const ends = await Promise.all(queued.map(site.ended));
  expect(ends.filter(({ error }) => error.message === 'Too many.')).toHaveLength(4);
  for (const id of [holder, later.id]) site.open(id, 'go');
  expect((await site.ended(later.id)).status).toBe('succeeded');
});

test('"retry all" starts each run once, from the console and the CLI at once, and reports each failure', async () => {
  const [refused, byHand] = await startTagged(4, 'outage', parrot, { say: 'Down.', fail: true });
  const { url } = await handler({
    public: undefined,
    authorize: (_request, { action, run }) => (action === 'retry' && run?.id === refused ? false : 'ada'),
  });
  // The retries wait, or they would fail again and be new failures to retry.
  await site.killAll();
  await site.client.retry(byHand);
  const retries = async () => (await listed({ tag: 'outage' })).flatMap(({ retryOf }) => retryOf ?? []);
  await poll(async () => (await retries()).length === 1);

  const unasked = await outlast(url, 'retry-all', '--tag', 'outage');
  expect(unasked).toEqual({ code: 1, output: expect.stringMatching(/Retry 3 failed runs\?[^]*--yes/) });

  await open(`${url}/#/?tag=outage&status=failed`);
  await press('Act on all');
  await press('Retry all');
  await sees(/Retry 3 failed runs\?.*Left out: 1 already retried/);
  const first = await outlast(url, 'retry-all', '--tag', 'outage', '--yes');
  expect(first).toEqual({ code: 1, output: expect.stringContaining('2 retried, 1 failed') });
  expect(first.output).toMatch(new RegExp(`${refused}: .*\\(forbidden\\)`));
  await press('Yes, retry 3');
  await sees('2 retried, 1 failed.');
  await link(refused, page.getByRole('list', { name: 'Failures' })).waitFor();

  await poll(async () => (await retries()).length >= 3);
  const second = await outlast(admin.url, 'retry-all', '--tag', 'outage', '--resume', '--yes', '--json');
  expect(second.code).toBe(0);
  expect(JSON.parse(second.output)).toEqual({
    done: 1,
    skipped: 0,
    failures: [],
    remaining: 0,
    leftOut: { retried: 3 },
  });
  await poll(async () => (await retries()).includes(refused));
  expect(await retries()).toHaveLength(4);
});
