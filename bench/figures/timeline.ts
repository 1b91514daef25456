import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { connect } from 'outlast/client';
import { createHandler, toNodeListener } from 'outlast/http';
import { launchBrowser } from '../../test/console/browser.js';
import { allAtOnce } from '../apps/control/workflows/maps.js';
import { countUp } from '../apps/steps/workflows/count-up.js';
import type { Result } from '../harness/figure.js';
import type { Lab } from '../harness/lab.js';
import { median, summary } from '../harness/samples.js';

const [FEW, MANY] = [50, 5000];
const ROUNDS = 7;
/** The web's own threshold for a task that a person notices. */
const LATE_FRAME_MS = 50;

/** Scrolls to the end by 200 pixels a frame. Returns the times between frames, and how many frames had no row in view. */
const SCROLL_AND_TIME = `new Promise((resolve) => {
  const gaps = [];
  let last, blank = 0;
  scrollTo(0, 1000);
  requestAnimationFrame(function frame(now) {
    if (last) gaps.push(now - last);
    last = now;
    if (document.elementFromPoint(640, 400).matches('ol')) blank++;
    scrollBy(0, 200);
    if (scrollY + innerHeight < document.documentElement.scrollHeight - 1) requestAnimationFrame(frame);
    else resolve({ gaps, blank });
  });
})`;

/** The console's page of a run with 5,000 steps, and of one with 50, in Chromium. */
export default async function* timeline(lab: Lab): AsyncIterable<Result> {
  const { address, client } = await lab.temporal();
  const finished = async ({ id }: { id: string }): Promise<string> => client.result(id).then(() => id);
  const shapes = {
    'in a row': { app: 'steps', start: (steps: number) => client.start(countUp, { from: 0, steps }) },
    'at once': { app: 'control', start: (count: number) => client.start(allAtOnce, { count, length: 0 }) },
  };
  const runs = [];
  for (const [shape, { app, start }] of Object.entries(shapes)) {
    const worker = await lab.worker(`bench/apps/${app}`, address);
    runs.push({ shape, few: await start(FEW).then(finished), many: await start(MANY).then(finished) });
    await worker.stop();
  }

  const browser = await launchBrowser();
  lab.onClose(() => browser.close());
  const page = await browser.newPage({ viewport: { width: 1280, height: 800 } });

  /** Each opening has a server of its own, which has never read the run. */
  async function open(id: string, steps: number): Promise<{ firstMs: number; wholeMs: number }> {
    const url = await serveAfresh(lab, address);
    await page.goto('about:blank');
    const startMs = performance.now();
    await page.goto(`${url}#/runs/${id}`);
    await page.waitForFunction((rows) => document.querySelectorAll('.timeline li').length >= rows, FEW);
    const firstMs = performance.now() - startMs;
    if (steps > FEW) await page.getByText(`${steps.toLocaleString('en')} entries`).waitFor({ timeout: 120_000 });
    return { firstMs, wholeMs: performance.now() - startMs };
  }

  for (const { shape, few, many } of runs) {
    await open(few, FEW);
    const times = { few: [] as number[], many: [] as number[], whole: [] as number[] };
    for (let round = 0; round < ROUNDS; round++) {
      times.few.push((await open(few, FEW)).firstMs);
      const { firstMs, wholeMs } = await open(many, MANY);
      times.many.push(firstMs);
      times.whole.push(wholeMs);
    }
    yield {
      name: `opening a run of 5,000 steps ${shape}, until its first 50 show`,
      value: median(times.many) / median(times.few),
      unit: 'times as long as one of 50',
      target: { atMost: 2 },
      details: [
        summary('50 steps', times.few, 'ms'),
        summary('5,000 steps', times.many, 'ms'),
        summary('until all 5,000 have arrived', times.whole, 'ms'),
      ],
    };
  }

  const { gaps, blank } = await page.evaluate<{ gaps: number[]; blank: number }>(SCROLL_AND_TIME);
  assert(gaps.length > 800, 'The page is too short to hold 5,000 rows.');
  yield {
    name: 'scrolling through 5,000 steps',
    value: (100 * (blank + gaps.filter((gap) => gap > LATE_FRAME_MS + 1).length)) / gaps.length,
    unit: `% of frames blank or over ${LATE_FRAME_MS} ms`,
    target: { atMost: 5 },
    details: [summary('between frames', gaps, 'ms'), `longest: ${Math.max(...gaps).toFixed(0)} ms`, `blank: ${blank}`],
  };
}

/** Returns the console's URL, on a client that is connected but has no timeline in its cache. */
async function serveAfresh(lab: Lab, address: string): Promise<string> {
  const client = await connect({ address, storage: join(lab.folder, 'storage') });
  await client.list({ limit: 1 });
  const handler = createHandler({ operations: [countUp, allAtOnce], client, public: true });
  const server = createServer(toNodeListener(handler));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  lab.onClose(() => (server.close().closeAllConnections(), client.close()));
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;
}
