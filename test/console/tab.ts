// A browser for the test file that imports this, and a tab for each test.
import { afterAll, afterEach, beforeAll, expect } from '@jest/globals';
import { launchBrowser } from './browser.js';

export const MARKUP = '<img src=x onerror=alert(1)><b id="injected">&amp;';

let browser;
export let page, faults;

// Long enough to install a browser.
beforeAll(async () => void (browser = await launchBrowser()), 600_000);
afterAll(() => browser?.close());
afterEach(async () => {
  await page?.context().close();
  page = undefined;
  expect(faults?.splice(0) ?? []).toEqual([]);
});

/** A new tab, in which a script error, a dialog or a breach of the CSP fails the test. */
export async function open(url, options = {}) {
  page = await (await browser.newContext({ reducedMotion: 'reduce', ...options })).newPage();
  faults = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('dialog', (dialog) => faults.push(dialog.message()));
  page.on('console', (line) => /Content Security Policy|Trusted/.test(line.text()) && faults.push(line.text()));
  await page.goto(url);
}

export const press = (name) => page.getByRole('button', { name }).click();
export const region = (name) => page.getByRole('region', { name });
export const sees = (text, within = page) => within.getByText(text).first().waitFor();
export const hasStatus = (status) => sees(status, page.getByRole('status'));
export const shownId = () => decodeURIComponent(page.url().split('/runs/')[1]);
export const rows = () => page.locator('tbody tr');
