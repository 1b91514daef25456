import { rmSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from '@jest/globals';
import { CLI } from '../cli/fixtures.js';
import * as steps from '../apps/processes/activities/steps.js';
import * as operations from '../apps/processes/workflows/operations.js';
import { afterFirstBuild } from '../support/first-build.js';
import { isAlive } from '../support/process.js';
import { startRelay } from '../support/relay.js';
import { servers } from '../support/servers.js';
import { type Site, sitesOfThisFile } from '../support/site.js';
import { poll, until } from '../support/until.js';

const app = 'test/apps/processes';
const openSite = sitesOfThisFile();

const start = (site: Site, flags: string, env = {}) =>
  site.startProcess([CLI, 'worker', app, ...flags.split(' ')], env);
const startReady = (site: Site, flags: string, env = {}) =>
  afterFirstBuild(app, site.folder, async () => {
    const worker = start(site, flags, env);
    const [line] = await worker.printed(/.*The worker is ready.*/);
    const { pids = '', metricsPort } = JSON.parse(line);
    return Object.assign(worker, { pids: pids.split(',').map(Number) as number[], metricsPort });
  });

async function probesOf(worker: ReturnType<typeof start>) {
  const [, port] = await worker.printed(/"healthPort":(\d+)/);
  return async (path: string) => {
    const response = await fetch(`http://127.0.0.1:${port}${path}`);
    return `${response.status} ${(await response.text()).trim()}`;
  };
}

async function startHolding(site: Site, task = steps.hold) {
  const { id } = await site.client.start(task);
  await site.runWhere(id, (run) => run.progress);
  return { id, ...(await site.reached(id, 'begin')) };
}

test.concurrent(
  'several processes share one health port and one metrics port, restart, and drain together',
  async () => {
    const site = await openSite({ app });
    const worker = await startReady(site, '--processes=2 --health-port=0 --metrics-port=0 --drain=10m');
    const probe = await probesOf(worker);
    expect(await probe('/readyz')).toBe('200 process 1: ready\nprocess 2: ready');

    const held = await startHolding(site);
    const [killed, survivor] = [held.pid, worker.pids.find((pid) => pid !== held.pid)];
    const number = worker.pids.indexOf(killed) + 1;
    writeFileSync(`${site.folder}/down`, '');
    process.kill(killed, 'SIGKILL');
    await worker.printed(new RegExp(`Process ${number} ended with SIGKILL`));
    expect(await probe('/readyz')).toMatch(/^200/);
    expect((await site.reached(held.id, 'begin', 2)).pid).toBe(survivor);
    await worker.printed(/The database is down/);
    rmSync(`${site.folder}/down`);
    const [, restarted] = await worker.printed(/"pid":(\d+).*is ready again/);

    const metrics = await (await fetch(`http://127.0.0.1:${worker.metricsPort}/metrics`)).text();
    expect(metrics).toMatch(new RegExp(`^outlast_process_restarts_total{process="${number}"} [2-9]`, 'm'));
    expect(metrics.match(/^# TYPE temporal_worker_task_slots_available /gm)).toHaveLength(1);
    for (const each of [1, 2]) expect(metrics).toContain(`temporal_worker_task_slots_available{process="${each}",`);

    worker.signal('SIGTERM');
    await worker.printed(new RegExp(`closed in ${restarted}`));
    expect(await probe('/readyz')).toMatch(/^503 [^]*draining/);
    expect(await probe('/livez')).toMatch(/^200/);
    site.open(held.id, 'go');
    expect(await worker.exited).toBe(0);
    expect(worker.output).toContain(`closed in ${survivor}`);
    // Only the run's last workflow task is left.
    expect((await site.history(held.id)).events.some((event) => event.activityTaskCompletedEventAttributes)).toBe(true);
  },
);

test.concurrent(
  "a live worker takes over a dead one's steps and runs, with no timeout, on a stock server",
  async () => {
    const site = await openSite({ app, address: servers.stock });
    const { client } = site;
    const doomed = await startReady(site, '--processes=1');
    const [held, isolated, idle, signaled] = await Promise.all([
      startHolding(site),
      startHolding(site, steps.holdIsolated),
      client.start(operations.waiter),
      client.start(operations.waiter),
    ]);
    for (const { id } of [idle, signaled]) await site.runWhere(id, (run) => run.status === 'waiting');
    // The survivor is up first, and takes nothing while it is frozen.
    const survivor = await site.startWorker();
    survivor.signal('SIGSTOP');
    const local = await poll(async () => {
      const { id } = await client.start(operations.local);
      return until(() => site.effects(id, 'begin')[0], 2000).catch(() => client.terminate(id).then(() => undefined));
    });
    // Killing the parent must end its process too.
    await doomed.kill();
    await until(() => ![...doomed.pids, isolated.pid].some(isAlive));
    await client.signal(signaled.id, 'go', 1);
    const before = await Promise.all(
      [local.run, signaled.id].map(async (id) => (await site.history(id)).events.length),
    );
    survivor.signal('SIGCONT');

    await survivor.printed(/Resuming 2 steps of a worker that died/);
    for (const id of [held.id, isolated.id, local.run]) {
      await site.reached(id, 'begin', 2);
      site.open(id, 'go');
    }
    await client.signal(idle.id, 'go', 2);
    const ids = [local.run, signaled.id, idle.id, held.id, isolated.id];
    expect(await Promise.all(ids.map((id) => client.result(id)))).toEqual([0, 1, 2, 1, 1]);
    for (const [index, id] of ids.entries()) {
      const events = (await site.history(id)).events.slice(before[index]);
      expect([index, events.filter((event) => event.workflowTaskTimedOutEventAttributes)]).toEqual([index, []]);
    }
  },
);

test.concurrent('processes exit when all are idle, and not while one is busy', async () => {
  const site = await openSite({ app });
  const { id } = await site.client.start(steps.hold);
  const worker = await startReady(site, '--processes=2 --exit-when-idle=1s --drain=0 --health-port=0');
  const readyMs = Date.now();
  await until(() => Date.now() - readyMs > 2000);
  expect(await (await probesOf(worker))('/readyz')).toBe('200 process 1: ready\nprocess 2: ready');
  site.open(id, 'go');
  expect(await worker.exited).toBe(0);
  expect(await site.client.result(id)).toBe(0);
});

test.concurrent('a second signal ends the processes at once, even one that is blocked', async () => {
  const site = await openSite({ app });
  const worker = await startReady(site, '--processes=1');
  await site.reached((await site.client.start(steps.block)).id, 'begin');
  worker.signal('SIGINT');
  await worker.printed(/Stopping/);
  await until(() => !worker.signal('SIGINT'));
  expect(await worker.exited).toBe(130);
  await until(() => !worker.pids.some(isAlive));
});

test.concurrent('a worker is live without Temporal, and ready only with it', async () => {
  const site = await openSite({ app });
  const relay = await startRelay(Number(servers.embedded.split(':')[1]));
  try {
    relay.down();
    const worker = await afterFirstBuild(app, site.folder, async () => {
      const started = start(site, '--health-port=0 --drain=10m', { TEMPORAL_ADDRESS: relay.address });
      return started.printed(/The worker is waiting for it/).then(() => started);
    });
    const probe = await probesOf(worker);
    const becomes = async (readiness: string) => {
      await poll(async () => (await probe('/readyz')) === readiness);
      expect(await probe('/livez')).toMatch(/^200/);
    };
    await becomes('503 starting');
    expect(await probe('/health')).toBe('404 This port serves /livez and /readyz.');
    relay.up();
    await becomes('200 ready');
    relay.down();
    await becomes('503 disconnected');
    relay.up();
    await becomes('200 ready');
    const { id } = await startHolding(site);
    worker.signal('SIGTERM');
    await becomes('503 draining');
    site.open(id, 'go');
    expect(await worker.exited).toBe(0);
  } finally {
    relay.close();
  }
});

describe('a worker that cannot start says why, once', () => {
  const taken = servers.embedded.split(':')[1];
  test.concurrent.each([
    ['--processes=3', /The database is down/g],
    ['--processes=1000', /--processes cannot be "1000"[^]*from 1 to 256/g],
    [`--processes=2 --health-port=${taken}`, /for health checks, is in use/g],
    ['--run-for=10ms', /"runFor" of the worker is 10/g],
    ['--run-for=10ms --processes=2', /"runFor" of the worker is 10/g],
  ])('%s', async (flags, message) => {
    const site = await openSite({ app });
    writeFileSync(`${site.folder}/down`, '');
    const worker = start(site, flags);
    await worker.printed(/fix: /);
    expect(await worker.exited).toBe(1);
    expect(worker.output.match(message)).toHaveLength(1);
  });
});
