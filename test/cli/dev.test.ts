import { execSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { isAlive, startProcess } from '../support/process.js';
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
import { existsSync } from 'node:fs';
import { task } from 'outlast/activities';
import { z } from 'zod';
import words from '../words.json' with { type: 'json' };

export const greet = task({ name: 'greet', input: z.object({ who: z.string().meta({ examples: ["O'Neil"] }) }) }, async ({ who }) => ({
  text: words.hello + who, mark: process.env.MARK, publicUrl: process.env.OUTLAST_PUBLIC_URL,
}));
export const hold = task({ name: 'hold' }, async (_, ctx) => {
  if (ctx.resumeFrom()) return ctx.resumeFrom();
  ctx.signal.addEventListener('abort', () => ctx.checkpoint(ctx.signal.reason.code));
  ctx.progress({ message: 'holding' });
  await sleep(200_000, undefined, { signal: ctx.signal });
});
export const pay = task({ name: 'pay', retry: false }, async (gate, ctx) => {
  ctx.progress({ message: 'paying' });
  while (!existsSync(gate)) await sleep(20, undefined, { signal: ctx.signal });
  return words.hello;
});
export const echo = task({ name: 'echo' }, async ({ text, file }, ctx) => {
  for await (const chunk of await ctx.files.read(file)) text += chunk;
  return text;
});
${more}`;

const app = makeApp({ 'activities/a.ts': source('const = ;'), 'words.json': '{"hello":"Hello "}', '.env': 'MARK=one' });
const data = join(app.folder, 'data');
const production = { TEMPORAL_ADDRESS: '127.0.0.1:1', TEMPORAL_NAMESPACE: 'production', TEMPORAL_TLS: 'true' };
const startDev = () => outlast(['dev', app.folder, `--data=${data}`, ...FREE_PORTS], production);

// These follow one `dev` through its life, in order.
let dev, api, greeting, held;

async function underWay(operation: string, input: unknown = null) {
  const { id } = await json(`${api}/operations/${operation}`, input);
  await until(async () => (await json(`${api}/runs/${id}`)).progress);
  return id;
}

test('an app that is broken at the start is named, and the next save heals it', async () => {
  dev = startDev();
  [, api] = await dev.printed(/error: activities\/a.ts:25: [^]*stays at (\S+)\n/);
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

test('a syntax error keeps the last good API, and files that the app does not import restart nothing', async () => {
  held = await underWay('hold');
  const [, changed] = await printsAfter(
    dev,
    () => {
      for (const output of ['out/report.json', 'activities/notes.txt', 'data/scratch.js', 'app/page.tsx'])
        app.write(output, '1');
      app.write('activities/a.ts', source('\nlet let;'));
    },
    /^([^]*)error: activities\/a.ts:26: /,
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

test('after a change to imported JSON, a step finishes on the old code while new runs get the new', async () => {
  const id = await underWay('pay', join(app.folder, 'gate'));
  await printsAfter(dev, () => app.write('words.json', '{"hello":"Hi "}'), /words.json has changed[^]*Reloaded/);
  expect((await json(`${api}/operations/greet`, { who: 'Ada' }, { Prefer: 'wait=40' })).text).toBe('Hi Ada');
  app.write('gate', '');
  expect(await resultOf(api, id)).toBe('Hello ');
});

test('editing an operation breaks no waiting run', async () => {
  const approval = (first, result) => `import { operation } from 'outlast/workflows';
    import { z } from 'zod';
    export const approval = operation({ name: 'approval', signals: { go: z.any() } }, async (_, run) => {
      ${first} run.progress({ message: 'asking' }); await run.waitFor('go'); return '${result}';
    });`;
  await printsAfter(dev, () => app.write('workflows/approval.ts', approval('', 'before')), /Reloaded/);
  const before = await underWay('approval');
  await printsAfter(
    dev,
    () => app.write('workflows/approval.ts', approval('await run.sleep(1);', 'after')),
    /Reloaded/,
  );
  const ids = [before, await underWay('approval')];
  for (const id of ids) await json(`${api}/runs/${id}/signals/go`, null);
  expect(await Promise.all(ids.map((id) => resultOf(api, id)))).toEqual(['before', 'after']);
  await dev.printed(/The run stays on its earlier code/);
  const { entries } = await json(`${api}/runs/${before}/timeline`);
  expect(entries).toContainEqual(expect.objectContaining({ kind: 'deploy', stayed: 'incompatible' }));
});

test('a missing import is healed by making it, and so is a mistake in a file that only CommonJS requires', async () => {
  const importing = source("import '../lib/mail.cjs';");
  await printsAfter(dev, () => app.write('activities/a.ts', importing), /Cannot find module[^]*next save/);
  app.write('lib/smtp.cjs', "throw new Error('No host.');");
  await printsAfter(dev, () => app.write('lib/mail.cjs', "require('./smtp.cjs');"), /No host[^]*next save/);
  await printsAfter(dev, () => app.write('lib/smtp.cjs', ''), /lib\/smtp.cjs has changed[^]*Reloaded/);
});

test("a client in another folder, with no storage set, uses dev's, and brings along what it stored before", async () => {
  const web = makeApp({
    'main.js': `import { contract } from 'outlast';
      import { connect } from 'outlast/client';
      import { createHandler } from 'outlast/http';
      const before = await connect({ storage: '.outlast/storage', logger: { warn: () => console.log('warned') } });
      const client = await connect();
      for (const uploader of [before, client]) {
        const file = await uploader.upload('end', { name: 'a.txt' });
        const { id } = await client.start(contract({ name: 'echo' }), { text: 'x'.repeat(400_000), file });
        console.log((await client.result(id)).slice(399_999));
      }
      const handler = createHandler({ operations: [contract({ name: 'echo' })], public: true });
      const file = await (await handler(new Request('http://localhost/files?name=b.txt', { method: 'POST', body: 'end' }))).json();
      const body = JSON.stringify({ text: 'x', file });
      const init = { method: 'POST', body, headers: { Prefer: 'wait=40' } };
      console.log(await (await handler(new Request('http://localhost/operations/echo', init))).json());
      await Promise.all([before.close(), client.close(), handler.close()]);`,
  });
  const env = { TEMPORAL_ADDRESS: (await banner(dev)).temporal, TMPDIR: web.folder };
  const client = startProcess(['main.js'], { cwd: web.folder, env });
  await client.printed(/xend\nxend\n.+\n/).finally(() => client.kill());
  expect(client.output).toBe('warned\nxend\nxend\nxend\n');
});

test('a step that outlasts the drain resumes from its checkpoint', async () => {
  expect(await resultOf(api, held)).toBe('worker_stopping');
});

test('Ctrl-C aborts the steps of a draining worker, and leaves no process; the next dev has the runs', async () => {
  held = await underWay('hold');
  await printsAfter(dev, () => app.write('.env.local', 'MORE=1'), /Read variables from .*local[^]*on the old code/);
  const children = descendantsOf(dev.pid);
  expect(await dev.kill('SIGINT')).toBe(0);
  await until(() => !children.some(({ pid }) => isAlive(pid)), 2000);

  dev = startDev();
  ({ api } = await banner(dev));
  expect(await resultOf(api, held)).toBe('worker_stopping');
});

test('kill -9 leaves no process, and the next dev has the runs', async () => {
  const orphans = descendantsOf(dev.pid);
  expect(orphans.length).toBeGreaterThanOrEqual(3);
  // Stopped, it stands for a worker that a step has blocked.
  process.kill(childOf(dev, 'worker')!, 'SIGSTOP');
  await dev.kill('SIGKILL');
  await until(() => !orphans.some(({ pid }) => isAlive(pid)), 5000);

  dev = startDev();
  expect((await resultOf((await banner(dev)).api, greeting.id)).text).toBe("Hello O'Neil");
  expect(await dev.kill('SIGINT')).toBe(0);
});
