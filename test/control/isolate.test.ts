import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { blocks, dies, equipped, spin, spinPastTimeout } from '../apps/control/activities/isolated.js';
import { many } from '../apps/control/workflows/fanning.js';
import { isAlive } from '../support/process.js';
import { servers } from '../support/servers.js';
import { openSite, type Site } from '../support/site.js';
import { until } from '../support/until.js';

const app = 'test/apps/control';
const processesOf = ({ pid, spawned }) => (process.platform === 'linux' ? [pid, ...spawned] : [pid, spawned[0]]);
const allGone = (effect) => until(() => !processesOf(effect).some(isAlive), 20_000);

let site: Site;
let workers;
const endOf = async (operation, input?) => site.ended((await site.client.start(operation, input)).id);

describe.each(Object.entries(servers))('on %s settings, with two workers', (name, address) => {
  beforeAll(async () => {
    site = await openSite({ app, address });
    workers = [await site.startWorker(), await site.startWorker()];
  });
  afterAll(() => site.close());

  test.concurrent(
    'a spinning isolated step keeps its heartbeat, and a cancel kills it and what it spawned',
    async () => {
      const { id } = await site.client.start(spin);
      const effect = await site.reached(id, 'spin');
      await site.runWhere(id, (run) => run.progress?.message === 'spinning' && Date.now() > effect.at + 7000);
      expect(processesOf(effect).every(isAlive)).toBe(true);
      await site.client.cancel(id);
      const run = await site.ended(id);
      expect([run.status, run.rollbackErrors]).toEqual(['canceled', undefined]);
      expect(isAlive(effect.pid)).toBe(false);
      await allGone(effect);
      expect(site.effects(id)).toHaveLength(1);
    },
  );

  if (name === 'stock') return;

  test.concurrent('its timeout kills it', async () => {
    const run = await endOf(spinPastTimeout);
    expect(run.error.code).toBe('step_timeout');
    await allGone(site.effects(run.id)[0]);
  });

  test.concurrent(
    'it has errors, checkpoints, progress, files and logs, and its crash uses up no attempt',
    async () => {
      const run = await endOf(equipped);
      expect(run).toMatchObject({ result: { tries: '2', read: 'kept' }, progress: { done: 1, total: 1 } });
      expect(await text(await site.client.download(run.id, run.result.file))).toBe('kept');
      expect(new Set(site.effects(run.id).map(({ key }) => key)).size).toBe(1);
      const log = () => workers.map(({ output }) => output).join('');
      await until(() =>
        new RegExp(`"${run.id}","step":"equipped","attempt":3,"tries":"2".*From the child`).test(log()),
      );
      expect(log()).toContain("The step's process exited with code 7.");
    },
  );

  test.concurrent('one that dies takes no worker with it', async () => {
    expect((await endOf(dies)).error).toMatchObject({
      code: 'worker_lost',
      message: expect.stringContaining('SIGABRT'),
    });
    expect(workers.every(({ pid }) => isAlive(pid))).toBe(true);
  });

  test.concurrent('the items of a batch share a process', async () => {
    const { result } = await endOf(many, { count: 3, target: 'pidOf', batch: 3, concurrency: 1 });
    expect(result).toEqual([0, 1, 2].map((n) => [n, result[0][1]]));
    expect(isAlive(result[0][1])).toBe(false);
  });

  test('a step that blocks without isolate is told so', async () => {
    await endOf(blocks);
    const pattern = /event loop was blocked for \d+ ms while \\"blocks\\" ran.*isolate: true/;
    await until(() => workers.some(({ output }) => pattern.test(output)));
  });

  test('none outlives a killed worker', async () => {
    const { id } = await site.client.start(spin);
    const effect = await site.reached(id, 'spin');
    await site.killAll();
    await allGone(effect);
  });
});
