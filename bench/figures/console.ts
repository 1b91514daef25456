import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { gzipSync } from 'node:zlib';
import { createHandler, toNodeListener } from 'outlast/http';
import { launchBrowser } from '../../test/console/browser.js';
import { free } from '../apps/control/activities/steps.js';
import type { Result } from '../harness/figure.js';
import { inFlight } from '../harness/in-flight.js';
import type { Lab } from '../harness/lab.js';
import { interleave, median, summary } from '../harness/samples.js';

const [FEW, MANY] = [50, 2000];
/** The web's own threshold for a task that a person notices. */
const LATE_FRAME_MS = 50;

/** Scrolls by a little on every frame, and notes the time between frames. */
const SCROLL_AND_TIME = `{
  let last;
  window.gaps = [];
  requestAnimationFrame(function frame(now) {
    if (last) gaps.push(now - last);
    last = now;
    scrollTo(0, (gaps.length * 20) % 1400);
    requestAnimationFrame(frame);
  });
}`;

/** The console in Chromium, over 2,000 unfinished runs and over 50. Unfinished ones cost it the most to show. */
export default async function* webConsole(lab: Lab): AsyncIterable<Result> {
  const [few, many] = [await serveRuns(lab, FEW), await serveRuns(lab, MANY)];
  const browser = await launchBrowser();
  lab.onClose(() => browser.close());
  const page = await browser.newPage({ viewport: { width: 1280, height: 800 } });

  const html = await (await fetch(few, { headers: { Accept: 'text/html' } })).text();
  const links = [...html.matchAll(/(?:src|href)="(.*?)"/g)].map(([, link]) => few + link!.replace('&amp;', '&'));
  assert.equal(links.length, 3);
  const files = await Promise.all(links.map(async (link) => (await fetch(link)).text()));
  yield {
    name: "the console's size",
    value: [html, ...files].reduce((sum, text) => sum + gzipSync(text).length, 0) / 1000,
    unit: 'kB gzipped',
    target: { atMost: 60 },
  };

  async function open(url: string): Promise<void> {
    await page.goto(url);
    await page.waitForFunction((count) => document.querySelectorAll('tbody tr').length === count, FEW);
  }
  const opening = await interleave({ few: () => open(few), many: () => open(many) }, { warmUp: 2, rounds: 15 });
  yield {
    name: 'opening the list of 2,000 runs',
    value: median(opening.many) / median(opening.few),
    unit: 'times as long as that of 50',
    target: { atMost: 1.5 },
    details: [summary('50 runs', opening.few, 'ms'), summary('2,000 runs', opening.many, 'ms')],
  };

  await open(many);
  await page.evaluate(SCROLL_AND_TIME);
  const seen = new Set<string>();
  for (let turn = 1; ; turn++) {
    const ids = await page.$$eval('.row-link', (rows: HTMLElement[]) => rows.map((row) => row.title));
    for (const id of ids) seen.add(id);
    if (turn === MANY / FEW) break;
    await page.waitForTimeout(300);
    await page.$eval('.pager button:last-child', (older: HTMLElement) => older.click());
    await page.waitForFunction((first) => document.querySelector<HTMLElement>('.row-link')?.title !== first, ids[0]);
  }
  assert.equal(seen.size, MANY);
  const gaps = await page.evaluate<number[]>('gaps');
  yield {
    name: 'scrolling and paging through 2,000 runs',
    value: (100 * gaps.filter((gap) => gap > LATE_FRAME_MS + 1).length) / gaps.length,
    unit: `% of frames over ${LATE_FRAME_MS} ms`,
    target: { atMost: 5 },
    details: [summary('between frames', gaps, 'ms'), `longest: ${Math.max(...gaps).toFixed(0)} ms`],
  };
}

/** A server of its own with this many runs, and no worker. Gives the console's URL. */
async function serveRuns(lab: Lab, count: number): Promise<string> {
  const { client } = await lab.temporal();
  await inFlight(count, 16, (index) => client.start(free, index));
  const server = createServer(toNodeListener(createHandler({ operations: [free], client, public: true })));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  lab.onClose(async () => server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;
}
