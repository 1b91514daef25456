import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { connect as connectDirectly } from 'outlast/client';
import { connect } from 'outlast/remote';
import { debounced, limited, only, replaced, secondTry } from '../apps/http/activities/held.js';
import { echo } from '../apps/http/activities/tasks.js';
import { calls, family } from '../apps/http/workflows/family.js';
import { serve } from '../http/serve.js';
import { servers } from '../support/servers.js';
import { openSite, type Site } from '../support/site.js';
import { until } from '../support/until.js';

const operations = [family, calls, echo, limited, replaced, debounced, only, secondTry];
const TERMINATED = { status: 'canceled', error: { code: 'terminated' } };
const clients = {};
let site: Site;
let api, worker;

// A production cluster's settings, with which only a heartbeat can tell a step that its run is gone.
beforeAll(async () => {
  site = await openSite({ app: 'test/apps/http', operations, address: servers.stock });
  api = await serve({ client: site.client, operations, admin: true });
  clients['outlast/client'] = site.client;
  clients['outlast/remote'] = await connect({ url: api.url });
  worker = await site.startWorker();
});
afterAll(() => api.close().then(site.close));

/** Starts a family, and returns the ids of its runs, level by level, once the last level is under way. */
async function grown(widths: number[], how = {}) {
  const levels = [[(await site.client.start(family, { widths, ...how })).id]];
  for (const width of widths) {
    levels.push(levels.at(-1).flatMap((id) => Array.from({ length: width }, (_, index) => `${id}~${index + 1}`)));
  }
  for (const id of levels.at(-1)) {
    await (how.sleeps ? site.runWhere(id, (run) => run.waitingFor) : site.reached(id, 'begin'));
  }
  return levels.flat();
}

async function expectTerminated(ids: string[]) {
  expect(await Promise.all(ids.map((id) => site.client.get(id)))).toMatchObject(ids.map(() => TERMINATED));
  expect(ids.flatMap((id) => site.effects(id, 'undone'))).toEqual([]);
}

/** Terminates a run from a client that dies before it has reached any descendant. */
async function terminateAndDie(id: string) {
  const client = await connectDirectly(site.settings);
  const service = client.temporal.workflowService;
  const terminate = service.terminateWorkflowExecution.bind(service);
  service.terminateWorkflowExecution = (request) => terminate(request).finally(() => void client.close());
  await expect(client.terminate(id)).rejects.toMatchObject({ code: 'client_closed' });
}

const inTemporal = (id: string) => site.client.temporal.workflow.getHandle(id);
const startDirectly = (name: string, workflowId: string, ...args) =>
  site.client.temporal.workflow.start(name, { workflowId, taskQueue: site.settings.taskQueue, args });

describe.each(['outlast/client', 'outlast/remote'])('%s', (door) => {
  test.concurrent('ends a run and every descendant, aborts their steps, and rolls nothing back', async () => {
    const ids = await grown([2, 1]);
    const run = await clients[door].terminate(ids[0], { reason: 'It hangs.' });
    expect(run).toMatchObject({ status: 'canceled', error: { code: 'terminated', message: 'It hangs.' } });
    expect((await clients[door].get(ids.at(-1))).error.message).toBe('It hangs.');
    for (const id of ids.slice(-2)) await site.reached(id, 'aborted');
    await expectTerminated(ids);
    await expect(clients[door].result(ids[0])).rejects.toMatchObject({ code: 'terminated' });
    expect(await clients[door].terminate(ids[0], { reason: 'Again.' })).toEqual(run);
  });

  test.concurrent('leaves a finished run as it is, and knows no other', async () => {
    const { id } = await site.client.start(echo, 7);
    await site.client.result(id);
    expect(await clients[door].terminate(id)).toMatchObject({ status: 'succeeded', result: 7 });
    await expect(clients[door].terminate('nope')).rejects.toMatchObject({ code: 'run_not_found' });
  });
});

test.concurrent('children that are just starting are ended too', async () => {
  const { id } = await site.client.start(family, { widths: [10, 1], sleeps: true });
  await site.runWhere(`${id}~1`, () => true);
  await site.client.terminate(id);
  const ids = Array.from({ length: 10 }, (_, index) => [`${id}~${index + 1}`, `${id}~${index + 1}~1`]).flat();
  const statusOf = (each) => site.client.get(each).catch((error) => ({ status: error.code }));
  for (const each of ids) expect((await statusOf(each)).status).toMatch(/^(canceled|run_not_found)$/);
});

test.concurrent.each(['an ordinary', 'a local'])(
  'descendants that the client never reached end without running %s rollback step',
  async (kind) => {
    const ids = await grown([2, 1], { sleeps: true, undo: kind === 'a local' ? 'local' : undefined });
    await terminateAndDie(ids[0]);
    for (const id of ids) await site.ended(id);
    await expectTerminated(ids);
  },
);

test.concurrent('a descendant with nothing to roll back ends by itself, and reads as terminated', async () => {
  const ids = await grown([1, 1], { sleeps: true, undo: 'none' });
  await terminateAndDie(ids[0]);
  for (const id of ids) await site.ended(id);
  await expectTerminated(ids);
});

test.concurrent("a descendant's rollback does not run if it is a child either", async () => {
  const [id, child] = await grown([1], { sleeps: true, undo: 'child' });
  await terminateAndDie(id);
  await site.ended(child);
  await expectTerminated([`${child}~1`]);
});

test.concurrent('a local step of a terminated run is aborted', async () => {
  const [id] = await grown([], { local: true });
  await site.client.terminate(id);
  await until(() => site.effects(id, 'aborted')[0], 30_000);
});

test.concurrent("a terminate in Temporal's own UI still cancels the children, which roll back", async () => {
  const [id, child] = await grown([1], { undo: 'slow' });
  await inTemporal(id).terminate('From the UI.');
  await site.reached(child, 'undoing');
  await site.client.terminate(id);
  site.open(child, 'undo');
  expect(await site.ended(child)).toMatchObject({ status: 'canceled', error: { code: 'canceled' } });
});

test.concurrent('the parent of a terminated child fails and rolls back', async () => {
  const [id, child] = await grown([1]);
  await site.client.terminate(child);
  expect(await site.ended(id)).toMatchObject({ status: 'failed', error: { code: 'terminated' } });
  expect([id, child].map((each) => site.effects(each, 'undone').length)).toEqual([1, 0]);
});

test.concurrent('ends a rollback that hangs, also below a child that has already ended', async () => {
  const [id, child, grandchild] = await grown([1, 1], { undo: 'slow' });
  await inTemporal(child).terminate();
  for (const each of [id, grandchild]) await site.reached(each, 'undoing');
  await until(async () => (await site.client.list({ limit: 200 })).runs.some((run) => run.id === grandchild));
  await site.client.terminate(id);
  await expectTerminated([id, grandchild]);
});

describe.each(['a client', 'a parent', 'Temporal'])('a run that %s started leaves its lane at once', (starter) => {
  async function start(name: string, key: string) {
    if (starter === 'a client') return (await site.client.start(name, key)).id;
    if (starter === 'a parent') return `${(await site.client.start(calls, { name, key })).id}~1`;
    return (await startDirectly(name, randomUUID(), key)).workflowId;
  }
  const terminate = (id: string) => site.client.terminate(id.split('~')[0]);

  /** The id of the lane that has heard this about the run. A lane that finds out by polling has no such event. */
  async function laneThatHeard(message: string, name: string, id: string) {
    const query = `TaskQueue = '${site.settings.taskQueue}' AND WorkflowType = 'outlast:lane'`;
    for await (const { workflowId } of site.client.temporal.workflow.list({ query })) {
      if (!workflowId.includes(`/${name}/`)) continue;
      const signals = (await site.history(workflowId)).events.map(
        (event) => event.workflowExecutionSignaledEventAttributes,
      );
      const isIt = (signal) => signal?.signalName === message && `${signal.input.payloads[0].data}`.includes(`"${id}"`);
      if (signals.some(isIt)) return workflowId;
    }
  }

  test.concurrent('under concurrency, whether it is queued or holds the place', async () => {
    const key = randomUUID();
    const holder = await start('limited', key);
    await site.reached(holder, 'begin');
    const queued = await start('limited', key);
    await until(() => laneThatHeard('outlast:enter', 'limited', queued));
    await terminate(queued);
    await until(() => laneThatHeard('outlast:leave', 'limited', queued), 20_000);
    const next = await until(() => site.client.start(limited, key).catch(() => undefined));
    await terminate(holder);
    await until(() => laneThatHeard('outlast:leave', 'limited', holder), 20_000);
    await site.reached(next.id, 'begin');
    await site.client.terminate(next.id);
  });

  test.concurrent.each(['replaced', 'debounced'])('when it is %s', async (name) => {
    const id = await start(name, randomUUID());
    await until(() => laneThatHeard('outlast:enter', name, id));
    await until(async () => (await site.history(id)).events.some((event) => event.markerRecordedEventAttributes));
    const withNoContracts = await connectDirectly(site.settings);
    await withNoContracts.terminate(id.split('~')[0]).finally(withNoContracts.close);
    await until(() => laneThatHeard('outlast:leave', name, id), 20_000);
  });

  test.concurrent('and its singleton takes the next start', async () => {
    const key = randomUUID();
    const id = await start('only', key);
    await site.reached(id, 'begin');
    await terminate(id);
    const next = await site.client.start(only, key);
    await site.reached(next.id, 'begin');
    await site.client.terminate(next.id);
  });
});

test.concurrent('a run that was started directly with a ~ in its id has no ancestors', async () => {
  const finished = await site.client.start(echo, 1);
  await site.client.result(finished.id);
  for (const id of [`${randomUUID()}~2024`, `${finished.id}~1`]) {
    await startDirectly('second-try', id);
    expect(await site.client.result(id, { signal: AbortSignal.timeout(30_000) })).toBe(2);
  }
});

test.concurrent('a terminate leaves alone a run whose id only looks like that of a child', async () => {
  const [id] = await grown([], { sleeps: true });
  const lookalike = `${id}~1`;
  await startDirectly('family', lookalike, { widths: [] });
  await site.reached(lookalike, 'begin');
  await until(async () => (await site.client.list({ limit: 200 })).runs.some((run) => run.id === lookalike));
  await site.client.terminate(id);
  await site.client.cancel(lookalike);
  expect(await site.ended(lookalike)).toMatchObject({ error: { code: 'canceled' } });
  expect(site.effects(lookalike, 'undone')).toHaveLength(1);
});

describe('with no worker', () => {
  test('a repeat ends the descendants that a client left when it died', async () => {
    const ids = await grown([2, 1], { sleeps: true });
    await worker.kill();
    await terminateAndDie(ids[0]);
    expect((await site.client.get(ids.at(-1))).finishedAt).toBeUndefined();
    await site.client.terminate(ids[0]);
    await expectTerminated(ids);
  });
});
