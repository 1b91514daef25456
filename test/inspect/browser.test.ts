import { afterAll, afterEach, beforeAll, expect, test } from '@jest/globals';
import { launchBrowser } from '../console/browser.js';
import { serve } from '../http/serve.js';
import { openSite } from '../support/site.js';
import { flaky } from './app/activities/steps.js';
import { long, order, parent } from './app/workflows/operations.js';

const operations = [flaky, long, order, parent];
const MARKUP = '<img src=x onerror=alert(1)><b id="injected">&amp;';
let site, admin, plain, browser, page, faults;

// Long enough to install a browser.
beforeAll(async () => {
  browser = await launchBrowser();
  site = await openSite({ app: 'test/inspect/app', operations });
  admin = await serve({ operations, client: site.client, admin: true });
  plain = await serve({ operations, client: site.client });
  await site.startWorker({ keepLogs: true });
}, 600_000);
afterAll(() => Promise.all([browser, admin, plain, site].map((each) => each?.close())));
afterEach(async () => {
  await page?.context().close();
  expect(faults?.splice(0) ?? []).toEqual([]);
});

async function open(api, id, options = {}) {
  page = await (await browser.newContext({ reducedMotion: 'reduce', ...options })).newPage();
  faults = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('dialog', (dialog) => faults.push(dialog.message()));
  page.on('console', (line) => /Content Security Policy|Trusted/.test(line.text()) && faults.push(line.text()));
  await page.goto(`${api.url}/#/runs/${id}`);
}

const ended = async (operation, input) => (await site.ended((await site.client.start(operation, input)).id)).id;
const region = (name) => page.getByRole('region', { name, exact: true });
const sees = (text, within = page) => within.getByText(text).first().waitFor();
const stepButton = (name) => region('Timeline').getByRole('button', { name, exact: true });
const isOnScreen = (locator) =>
  locator.evaluate((element) => ((top) => top >= 0 && top < innerHeight)(element.getBoundingClientRect().top));

test("one click leads from a failed run to the error of its child's step, at a phone's width", async () => {
  const id = await ended(parent, MARKUP);
  await open(admin, id, { viewport: { width: 375, height: 700 } });
  await page.getByRole('link', { name: 'Show the step that failed' }).click();
  await sees('chargeCard', region('Error'));
  expect(page.url()).toMatch(/~1\?step=\d+$/);
  for (const part of ['Error', 'Argument', 'Log']) await sees(MARKUP, region(part));
  expect(await isOnScreen(region('Error'))).toBe(true);
  expect(await page.locator('#injected, main img').count()).toBe(0);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(375);

  await page.reload();
  await sees('Caused by: TypeError: fetch failed', region('Error'));
  await page.goBack();
  await page.getByRole('heading', { name: 'parent' }).waitFor();
});

test('a step opens and closes by keyboard, and a large value loads on demand', async () => {
  await open(admin, await ended(order, 'a'));
  await stepButton('echo').first().press('Enter');
  await sees("Map(1) { 'a' => 12n }", region('Argument'));
  await page.keyboard.press('Escape');
  await region('Details of echo').waitFor({ state: 'detached' });

  await page.locator('.timeline li .track').nth(1).click();
  await region('Result').getByRole('button', { name: 'Load 100 kB' }).click();
  await sees('of 100,002 characters', region('Result'));
});

test('an open step follows its run', async () => {
  const { id } = await site.client.start(flaky);
  await open(admin, id);
  await stepButton('flaky').click();
  await sees('tryTwice', region('Last error'));
  site.open(id, 'go');
  await sees("'done'", region('Details of flaky'));
  await sees('An attempt failed: Not yet.', region('Log'));
});

test('every step of a long run can be reached, and few are in the page at once', async () => {
  await open(admin, await ended(long, 400));
  await sees('402 entries');
  const rows = page.locator('.timeline li');
  expect(await rows.count()).toBeLessThan(200);
  await page.locator('.timeline ol').nth(4).scrollIntoViewIfNeeded();
  await page.locator('.timeline ol').nth(4).getByRole('button').first().click();
  await sees('{ index: 201 }', region('Result'));
  await sees("Temporal does not keep a local step's argument.", region('Argument'));

  await page.getByRole('link', { name: 'Show the step that failed' }).click();
  await sees('chargeCard', region('Error'));
  expect(await isOnScreen(region('Error'))).toBe(true);
  expect(await rows.count()).toBeLessThan(300);
});

test('without operator routes, a step says how to turn them on', async () => {
  await open(plain, await ended(order, 'a'));
  await stepButton('charge').click();
  await sees('outlast serve --admin', region('Details of charge'));
});
