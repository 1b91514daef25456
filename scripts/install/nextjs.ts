// examples/nextjs, built for production and used in a real browser.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { type IncomingMessage, request } from 'node:http';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import type { Page } from 'playwright-core';
import { launchBrowser } from '../../test/console/browser.js';
import { startProcess } from '../../test/support/process.js';
import { until } from '../../test/support/until.js';
import { attempt, BIN, check, compilePage, installExample, run, withDev } from './project.js';

const NEXT = 'node_modules/next/dist/bin/next';

export async function checkNextjs(tarball: string): Promise<void> {
  const folder = await check('nextjs: npm install', () => installExample('nextjs', tarball));
  await check('nextjs: next build', () => build(folder));
  await withDev(folder, ({ address }) =>
    withPage(folder, address, async (page) => {
      await check('nextjs: an export finishes through a kill -9 of its worker', () => exportThroughKill(page));
      const link = await check('nextjs: the cancel button', () => cancelExport(page));
      await check('nextjs: links and the same-origin check use Host', () => useAnotherHost(link));
    }),
  );

  // The second build also compiles the files that `init` writes, with its route in place of the example's.
  await check('nextjs: outlast init, and next build --webpack', () => {
    rmSync(join(folder, 'src/app/api'), { recursive: true });
    const { created } = JSON.parse(run(folder, BIN, 'init', '--json'));
    assert.ok(created.includes('src/app/api/outlast/[[...path]]/route.ts'), String(created));
    build(folder, '--webpack');
  });
  await check('nextjs: the cancel button, as webpack built it', () =>
    withDev(folder, ({ address }) => withPage(folder, address, cancelExport)),
  );
  await check("nextjs: the manual's code compiles", () => {
    // The page's files take the place of the example's own.
    for (const path of ['.next', 'src/app/page.tsx', 'src/app/export-form.tsx'])
      rmSync(join(folder, path), { recursive: true });
    compilePage(folder, 'docs/nextjs.md');
  });
}

function build(folder: string, ...flags: string[]): void {
  const { status, transcript } = attempt(folder, 'node', NEXT, 'build', ...flags);
  assert.equal(status, 0, transcript);
  // webpack warns of one file in Temporal's SDK, which requires a data converter by its path. Nothing else may warn.
  const warnedAbout = transcript.match(/(?<=\n\n)\.\/\S+$/gm) ?? [];
  assert.deepEqual(
    warnedAbout.filter((file) => !file.endsWith('/data-converter-helpers.js')),
    [],
    transcript,
  );
  assert.doesNotMatch(transcript, /Module not found|Turbopack build encountered/);
}

/** Runs `next start` against this Temporal, and opens its page. */
async function withPage(folder: string, address: string, use: (page: Page) => Promise<unknown>): Promise<void> {
  const browser = await launchBrowser();
  const env = { TEMPORAL_ADDRESS: address, OUTLAST_SECRET: 'a secret for this check' };
  const next = startProcess([NEXT, 'start', '--hostname', '127.0.0.1', '--port', '0'], { cwd: folder, env });
  try {
    const [url] = await next.printed(/http:\/\/127\.0\.0\.1:\d+(?=[^]*Ready)/);
    const page = await browser.newPage();
    const faults: string[] = [];
    page.on('pageerror', (error) => faults.push(error.message)).setDefaultTimeout(120_000);
    await page.goto(url);
    await use(page);
    assert.deepEqual(faults, []);
  } catch (error) {
    console.error(next.output);
    throw error;
  } finally {
    await Promise.all([browser.close(), next.kill()]);
  }
}

async function startExport(page: Page, pages: number): Promise<void> {
  await page.getByLabel('Pages').fill(String(pages));
  await page.getByRole('button', { name: 'Export' }).click();
}

/** Waits until the page shows progress for which `holds` is true. */
function progress(page: Page, holds: (seen: { done: number; pid: number }) => boolean) {
  return until(async () => {
    const [, done, pid] = /Page (\d+), in process (\d+)/.exec(await page.getByRole('status').innerText()) ?? [];
    const seen = { done: Number(done), pid: Number(pid) };
    return pid && holds(seen) ? seen : undefined;
  });
}

async function exportThroughKill(page: Page): Promise<void> {
  await startExport(page, 60);
  const before = await progress(page, ({ done }) => done >= 20);
  assert.ok(Number(await page.getByRole('progressbar').getAttribute('value')) >= 20 / 60);
  process.kill(before.pid, 'SIGKILL');
  const after = await progress(page, ({ pid }) => pid !== before.pid);
  assert.ok(after.done > 10, `It began again at page ${after.done}, and not from its checkpoint.`);
  await page.getByText('succeeded 6000 orders, worth $32970.00').waitFor();
}

/** Returns the link that the button posted to. */
async function cancelExport(page: Page): Promise<URL> {
  await startExport(page, 1000);
  await progress(page, ({ done }) => done > 0);
  const [posted] = await Promise.all([
    page.waitForRequest(/\/cancel/),
    page.getByRole('button', { name: 'Cancel' }).click(),
  ]);
  await page.getByRole('status').getByText('canceled', { exact: true }).waitFor();
  return new URL(posted.url());
}

/** Each request goes to the local server. Only its headers name other hosts. */
async function useAnotherHost(cancel: URL): Promise<void> {
  async function post(url: URL, headers: Record<string, string>) {
    const sent = request(url, { method: 'POST', headers: { Host: 'app.example.test', ...headers } }).end();
    const [response] = (await once(sent, 'response')) as [IncomingMessage];
    return { status: response.statusCode, body: (await json(response)) as { links: { cancel: string } } };
  }
  const forwarded = { 'X-Forwarded-Host': 'other.example.test' };
  const { body } = await post(cancel, { Origin: 'http://app.example.test', ...forwarded });
  assert.equal(body.links.cancel, `http://app.example.test${cancel.pathname}${cancel.search}`);
  assert.equal((await post(cancel, { Origin: 'http://other.example.test', ...forwarded })).status, 403);
  assert.equal((await post(cancel, { Origin: `http://localhost:${cancel.port}` })).status, 403);
  for (const path of [cancel.pathname, '/api/outlast/operations/export-orders']) {
    assert.equal((await post(new URL(path, cancel), {})).status, 403);
  }
}
