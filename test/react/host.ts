import { once } from 'node:events';
import { createServer } from 'node:http';
import { afterAll, afterEach, beforeAll, expect } from '@jest/globals';
import { build } from 'esbuild';
import { launchBrowser } from '../console/browser.js';
import { until } from '../support/until.js';

/**
 * A browser and a server for the tests of one file. The server bundles `entryPoint` as /page.js, and passes every other
 * request to `respond`. A test fails if its page has an error, or if closing the page leaves an event stream open.
 */
export function hostPages(entryPoint: string, respond) {
  const streams = new Set();
  const faults: string[] = [];
  let browser, script, page;
  const server = createServer((request, response) => {
    if (request.url === '/page.js') return response.end(script);
    if (/\/(events|stream)\b/.test(request.url)) streams.add(response.once('close', () => streams.delete(response)));
    return respond(request, response);
  });

  // Long enough to install a browser.
  beforeAll(async () => {
    script = (await build({ entryPoints: [entryPoint], bundle: true, write: false })).outputFiles[0].text;
    browser = await launchBrowser();
    await once(server.listen(0, '127.0.0.1'), 'listening');
  }, 600_000);
  afterEach(async () => {
    await page?.close();
    await until(() => streams.size === 0);
    expect(faults.splice(0)).toEqual([]);
  });
  afterAll(async () => {
    await browser?.close();
    server.close().closeAllConnections();
  });

  async function visit(path: string) {
    page = await browser.newPage();
    page.on('pageerror', (error) => faults.push(error.message));
    page.on('dialog', (dialog) => faults.push(dialog.message()));
    page.on(
      'console',
      (line) => line.type() === 'error' && !/Failed to load/.test(line.text()) && faults.push(line.text()),
    );
    await page.goto(`http://127.0.0.1:${server.address().port}${path}`);
    return page;
  }
  return { server, streams, visit };
}
