import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { contract } from 'outlast';
import { NestedCalls } from '../../dist/activities/nested-calls.js';
import { needsHooks } from '../../dist/worker/app/needs-hooks.js';
import { openSite, type Site } from '../support/site.js';
import { writeApp } from '../support/write-app.js';

let site: Site;
beforeAll(async () => void (site = await openSite()));
afterAll(() => site.close());

test("workers in a web app's process share its modules, change nothing in it, and let it exit", async () => {
  const app = writeApp(join(site.folder, 'dist'), {
    'db.js': `import { resource } from 'outlast/activities';
      export const served = [];
      export const db = resource(() => (console.log('<open>'), served), () => console.log('<close>'));`,
    'activities/read.js': `import { task } from 'outlast/activities';
      import { db } from '../db.js';
      export const read = task({ name: 'read' }, () => db());`,
  });
  const down = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1');
  await once(down.unref(), 'listening');
  const host = site.startProcess([
    'test/loading/host-main.js',
    app,
    `127.0.0.1:${(down.address() as AddressInfo).port}`,
  ]);
  const said = async (what: string) => JSON.parse((await host.printed(new RegExp(`<${what}> (.*)\n`)))[1]);

  await host.printed(/The worker is waiting for it/);
  host.signal('SIGUSR2');
  expect(await said('gave up')).toBe('worker_stopping');
  down.close();

  expect(await said('after')).toEqual(await said('before'));
  expect(await site.client.result((await site.client.start(contract({ name: 'read' }))).id)).toEqual(['by the host']);
  expect(host.output).not.toContain('<close>');

  host.signal('SIGTERM');
  expect(await said('stopped')).toBe(0);
  expect(await host.exited).toBe(0);
  expect(host.output.match(/<open>|<close>/g)).toEqual(['<open>', '<close>']);
});

test.each([
  [false, 'a.js', `import './b.js'; import { z } from 'zod'; // import './none'`],
  [false, 'a.cjs', `require('./c.cjs'); require('./data')`],
  [false, 'a.js', 'export const sql = `select * from "users"`;'],
  [true, 'a.js', `import './b';`],
  [true, 'a.js', `import {\n  b, // the one\n} from './b';`],
  [true, 'a.js', `import './typed.js';`],
  [true, 'a.js', `import '@/b.js';`],
  [true, 'a.js', `import data from './data.json';`],
  [true, 'a.js', `import './guarded.js';`],
  [true, 'a.ts', ''],
])('module hooks are needed (%s) for %s with: %s', (needed, name, text) => {
  const app = writeApp(join(site.folder, 'hooks'), {
    [name]: text,
    'b.js': '',
    'c.cjs': '',
    'data.json': '{}',
    'typed.ts': '',
    'guarded.js': `import 'server-only';`,
  });
  expect(needsHooks(app, [join(app, name)])).toBe(needed);
});

test("under the host's own loader, an inner step has one idempotency key in the worker and in an isolated step", async () => {
  const app = writeApp(join(site.folder, 'own-loader'), {
    'package.json': '{}',
    'loader.cjs': `require.extensions['.ts'] = (module, file) =>
      module._compile(require('node:fs').readFileSync(file, 'utf8'), file);`,
    'activities/pay.ts': `const { step, task } = require('outlast/activities');
      exports.charge = step((cents, ctx) => ctx.idempotencyKey);
      exports.pay = task({ name: 'pay', isolate: true }, async (_, ctx) => [ctx.idempotencyKey, await exports.charge(5)]);`,
  });
  const options = JSON.stringify({ app });
  await site
    .startProcess(['-r', join(app, 'loader.cjs'), 'test/support/worker-main.js', options])
    .printed(/worker ready/);
  const { id } = await site.client.start(contract({ name: 'pay' }));
  const [outerKey, innerKey] = (await site.client.result(id)) as string[];

  const inWorker = new NestedCalls({ covered: [], names: {} });
  expect(innerKey).toBe(await inWorker.call(outerKey, { name: 'charge', fn: () => {}, argument: 5 }, (key) => key));
});
