import { join, resolve } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { contract } from 'outlast';
import { resource } from 'outlast/activities';
import { openSite, type Site } from '../support/site.js';
import { writeApp } from '../support/write-app.js';

describe('outside a worker, a resource', () => {
  test('opens on first use, once, and again after it was closed', async () => {
    const events: string[] = [];
    const db = resource(
      async () => ({ nth: events.push('open') }),
      ({ nth }) => events.push(`close ${nth}`),
    );
    await db.close();
    expect(events).toEqual([]);
    expect(await Promise.all([db(), db()])).toEqual([{ nth: 1 }, { nth: 1 }]);
    await Promise.all([db.close(), db.close()]);
    expect((await db()).nth).toBe(3);
    expect(events).toEqual(['open', 'close 1', 'open']);
  });

  test('names its file and each reason when it fails, and is tried again', async () => {
    const cause = new AggregateError([new Error('refused ::1'), new Error('refused 127.0.0.1')]);
    let tries = 0;
    const db = resource(() => (++tries === 1 ? Promise.reject(cause) : 'open'));
    const orm = resource(() => db());
    await expect(orm()).rejects.toMatchObject({
      code: 'resource_failed',
      message: expect.stringMatching(
        /^test.loading.resources.test.ts:\d+: The resource could not be opened: refused ::1; refused 127.0.0.1$/,
      ),
      cause,
    });
    expect(await orm()).toBe('open');
  });

  test('fails instead of waiting for ever on one that waits for it', async () => {
    const a = resource(async (): Promise<unknown> => b());
    const b = resource(async (): Promise<unknown> => a());
    const circle = { status: 'rejected', reason: { message: expect.stringMatching(/which waits for it/) } };
    expect(await Promise.allSettled([a(), b()])).toMatchObject([circle, circle]);
  });

  test('refuses a value in place of a function', () => {
    expect(() => resource({} as never)).toThrow('resource() takes functions, but was given an object.');
  });
});

describe('under `outlast worker`', () => {
  let site: Site;
  let app: string;
  afterAll(() => site.close());
  beforeAll(async () => {
    site = await openSite();
    app = writeApp(join(site.folder, 'app'), {
      // It loads the CommonJS copy of Outlast, while the worker runs the other.
      'lib/db.cjs': `const { resource } = require('outlast/activities');
        const say = (text) => void console.log('<' + process.pid + ' ' + text + '>');
        exports.say = say;
        exports.orm = resource(async () => (await exports.pool(), say('open orm'), 'orm'), () => say('close orm'));
        exports.pool = resource(() => say('open pool'), () => say('close pool'));`,
      'activities/jobs.js': `import { resource, task } from 'outlast/activities';
        import { effect, gate } from ${JSON.stringify(resolve('test/support/effects.js'))};
        import { orm, say } from '../lib/db.cjs';
        export const cache = resource(
          () => { if (process.env.CACHE_IS_DOWN) throw new Error('No cache.'); say('open cache'); },
          () => { say('close cache'); throw new Error('Stuck.'); },
        );
        export const apart = task({ name: 'apart', isolate: true }, async () => (await orm(), process.pid));
        export const slow = task({ name: 'slow' }, async (_, ctx) => {
          effect(ctx, 'began');
          await gate(ctx, 'end');
          say('used ' + (await orm()));
        });`,
    });
  });
  const startWorker = (env = {}) => site.startProcess([resolve('dist/cli/main.js'), 'worker', app], env);
  const saidBy = (pid: unknown, output: string) =>
    [...output.matchAll(new RegExp(`<${pid} (.*?)>`, 'g'))].map(([, text]) => text).join(', ');

  test('resources open before any work, and close in reverse order after the drain', async () => {
    const worker = startWorker();
    await worker.printed(/worker is ready/);
    await worker.printed(/open cache/);
    expect(saidBy(worker.pid, worker.output)).toBe('open pool, open orm, open cache');

    const isolatedPid = await site.client.result((await site.client.start(contract({ name: 'apart' }))).id);
    const { id } = await site.client.start(contract({ name: 'slow' }));
    await site.reached(id, 'began');
    worker.signal('SIGTERM');
    await worker.printed(/Stopping/);
    site.open(id, 'end');
    expect(await worker.exited).toBe(0);
    await worker.printed(new RegExp(`${worker.pid} close pool`));

    expect(saidBy(worker.pid, worker.output)).toMatch(/open cache, used orm, close cache, close orm, close pool$/);
    expect(worker.output).toMatch(/activities.jobs.js:4: The resource could not be closed: Stuck./);
    expect(saidBy(isolatedPid, worker.output)).toBe('open pool, open orm, close orm, close pool');
  });

  test('one that fails to open leaves nothing running in a program that called createWorker', async () => {
    const program = `require('outlast/worker').createWorker({ app: process.argv[1] }).catch(({ code }) => console.log(code))`;
    // With no cached bundle, the worker has not connected yet.
    const host = site.startProcess(['-e', program, app], { CACHE_IS_DOWN: '1', TMPDIR: site.folder });
    expect(await host.exited).toBe(0);
    await host.printed(/close pool>\nresource_failed/);
  });

  test('one that fails to open is reported once, and those before it are closed', async () => {
    const worker = startWorker({ CACHE_IS_DOWN: '1' });
    expect(await worker.exited).toBe(1);
    await worker.printed(
      /activities.jobs.js:4: The resource could not be opened: No cache.\n +fix: Check its settings/,
    );
    expect(worker.output.match(/No cache/g)).toHaveLength(1);
    expect(saidBy(worker.pid, worker.output)).toBe('open pool, open orm, close orm, close pool');
  });
});
