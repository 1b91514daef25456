import { execSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { isAlive } from '../support/process.js';
import { until } from '../support/until.js';
import {
  banner,
  childOf,
  descendantsOf,
  FREE_PORTS,
  json,
  makeApp,
  outlast,
  printsAfter,
  resultOf,
} from './fixtures.js';

const source = (more = '') => `import { setTimeout as sleep } from 'node:timers/promises';
import { task } from 'outlast/activities';
import { z } from 'zod';
import words from '../words.json' with { type: 'json' };

export const greet = task({ name: 'greet', input: z.object({ who: z.string().meta({ examples: ["O'Neil"] }) }) }, async ({ who }) => ({
  text: words.hello + who, mark: process.env.MARK, publicUrl: process.env.OUTLAST_PUBLIC_URL,
}));
export const hold = task({ name: 'hold' }, async (_, ctx) => {
  if (ctx.resumeFrom()) return ctx.resumeFrom();
  ctx.checkpoint('resumed');
  ctx.progress({ message: 'holding' });
  await sleep(50_000, undefined, { signal: ctx.signal });
});
${more}`;

const app = makeApp({ 'activities/a.ts': source('const = ;'), 'words.json': '{"hello":"Hello "}', '.env': 'MARK=one' });
const data = join(app.folder, 'data');
const production = { TEMPORAL_ADDRESS: '127.0.0.1:1', TEMPORAL_NAMESPACE: 'production', TEMPORAL_TLS: 'true' };
const startDev = () => outlast(['dev', app.folder, `--data=${data}`, ...FREE_PORTS], production);

// These follow one `dev` through its life, in order.
let dev, api, greeting;

test('an app that is broken at the start is named, and the next save heals it', async () => {
  dev = startDev();
  [, api] = await dev.printed(/error: activities\/a.ts:15: [^]*stays at (\S+)\n/);
  const refused = await fetch(`${api}/operations`);
  expect([refused.status, (await refused.json()).error.code]).toEqual([503, 'unavailable']);
  const events = await fetch(`${api}/runs/any/events`, { headers: { Accept: 'text/event-stream' } });
  expect([events.status, await events.text()]).toEqual([200, expect.stringContaining('retry:')]);

  app.write('activities/a.ts', source());
  expect((await banner(dev)).api).toBe(api);
});

test('the printed curl line starts a run, on the embedded server', async () => {
  greeting = JSON.parse(execSync(`${(await banner(dev)).curl} -s`, { encoding: 'utf8' }));
  expect(await resultOf(api, greeting.id)).toEqual({ text: "Hello O'Neil", mark: 'one', publicUrl: api });
});

test('the operator routes are on', async () => {
  expect((await json(`${api}/runs/${greeting.id}/terminate`, null)).status).toBe('succeeded');
});

test('both loopback addresses answer, and uploads go to the data folder', async () => {
  const hasIpv6 = Object.values(networkInterfaces()).some((each) => each!.some(({ address }) => address === '::1'));
  for (const host of hasIpv6 ? ['127.0.0.1', '[::1]'] : ['127.0.0.1']) {
    expect((await json(`${api.replace('localhost', host)}/files?name=a.txt`, 'abc')).size).toBe(5);
  }
  expect(existsSync(join(data, 'storage/v1/default/files'))).toBe(true);
});

test('a second dev on the data folder is refused', async () => {
  const second = startDev();
  await second.printed(new RegExp(`data folder .* is in use by process ${dev.pid}`));
  expect(await second.exited).toBe(1);
});

test('a syntax error keeps the last good API, and output files restart nothing', async () => {
  const [, changed] = await printsAfter(
    dev,
    () => {
      for (const output of ['out/report.json', 'activities/notes.txt', 'data/scratch.js']) app.write(output, '1');
      app.write('activities/a.ts', source('\nlet let;'));
    },
    /^([^]*)error: activities\/a.ts:16: /,
  );
  expect(changed).toBe('activities/a.ts has changed.\n');
  expect((await json(`${api}/runs/${greeting.id}`)).status).toBe('succeeded');
});

test('a new contract reaches the API, which fails no request meanwhile', async () => {
  app.write('.env', 'MARK=two');
  app.write('activities/a.ts', source("export const added = task({ name: 'added' }, async () => process.env.MARK);"));
  await until(async () => (await json(`${api}/operations`)).operations.some(({ name }) => name === 'added'));
  expect(await json(`${api}/operations/added`, null, { Prefer: 'wait=40' })).toBe('two');
});

test('a change to imported JSON reloads, and a step resumes from its checkpoint', async () => {
  const { id } = await json(`${api}/operations/hold`, null);
  await until(async () => (await json(`${api}/runs/${id}`)).progress);
  await printsAfter(dev, () => app.write('words.json', '{"hello":"Hi "}'), /words.json has changed[^]*Reloaded/);
  expect(await resultOf(api, id)).toBe('resumed');
  expect((await json(`${api}/operations/greet`, { who: 'Ada' }, { Prefer: 'wait=40' })).text).toBe('Hi Ada');
});

test('kill -9 leaves no process, and the next dev has the runs; Ctrl-C leaves none either', async () => {
  const orphans = descendantsOf(dev.pid);
  expect(orphans.length).toBeGreaterThanOrEqual(3);
  // Stopped, it stands for a worker that a step has blocked.
  process.kill(childOf(dev, 'worker')!, 'SIGSTOP');
  await dev.kill('SIGKILL');
  await until(() => !orphans.some(({ pid }) => isAlive(pid)), 5000);

  dev = startDev();
  expect((await resultOf((await banner(dev)).api, greeting.id)).text).toBe("Hello O'Neil");
  const children = descendantsOf(dev.pid);
  expect(await dev.kill('SIGINT')).toBe(0);
  await until(() => !children.some(({ pid }) => isAlive(pid)), 2000);
});
