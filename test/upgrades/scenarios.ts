import { once } from 'node:events';
import { createServer } from 'node:http';
import { createHandler } from 'outlast/http';
import { until } from '../support/until.js';
import * as steps from './app/activities/steps.js';
import * as workflows from './app/workflows/operations.js';

export const operations = Object.values({ ...steps, ...workflows }).filter((each) => typeof each === 'object');
const RESUMED = 'resumed from 0, same key';

export async function postCallback(client, url: string) {
  const handler = createHandler({ operations, client, public: true });
  return (await handler(new Request(url, { method: 'POST', body: '{"paid":true}' }))).status;
}

function tools(client) {
  const where = (id, holds) =>
    until(() =>
      client.get(id).then(
        (run) => holds(run) && run,
        () => {},
      ),
    );
  return {
    where,
    start: async (operation, input?, options?) => (await client.start(operation, input, options)).id,
    holding: (id) => where(id, (run) => run.steps?.[0].progress?.message === 'holding'),
    ended: (id) => where(id, (run) => run.finishedAt),
  };
}

/** Takes every feature of the workflow code to its end, for the histories that this leaves. */
export async function finishedRuns(client, taskQueue: string) {
  const { start, where, holding, ended } = tools(client);
  const handle = (id) => client.temporal.workflow.getHandle(id);
  const receiver = createServer((_, response) => response.end());
  await once(receiver.listen(0, '127.0.0.1'), 'listening');

  const stopped = async (by, stop) => {
    const id = await start('undoes', { by });
    await holding(id);
    await stop(id);
    return id;
  };
  const behindHolder = async (name, second) => {
    const holder = await start(name, { key: 'a', hold: true });
    await holding(holder);
    const id = await second();
    await client.cancel(holder);
    return id;
  };

  const ids = await Promise.all([
    start('plain', {}, { webhook: `http://127.0.0.1:${receiver.address().port}/` }),
    client.temporal.workflow.start('plain', { workflowId: 'direct', taskQueue, args: [{}] }).then(() => 'direct'),
    client.temporal.workflow.start('plain', { workflowId: 'invalid', taskQueue, args: [5] }).then(() => 'invalid'),
    start('values').then(async (id) => {
      await client.signal(id, 'go', 'early');
      await where(id, (run) => run.waitingFor?.[0].until?.startsWith('21'));
      for (const payload of [5, 'direct']) await handle(id).signal('go', payload);
      return id;
    }),
    start('called-back').then(async (id) => {
      await postCallback(client, (await where(id, (run) => run.progress)).progress.message);
      return id;
    }),
    ...['polls', 'fans', 'races'].map((name) => start(name)),
    start('again', 1),
    start('undoes', { by: 'error' }),
    start('undoes', { by: 'map' }),
    start({ ...workflows.undoes, deadline: '3s' }, {}),
    stopped('cancel', (id) => client.cancel(id)),
    stopped('signal', (id) => handle(id).signal('cancel', { reason: 'By signal.' })),
    stopped('stubborn', (id) => client.cancel(id)),
    start('calls', { target: 'plain', hold: true }).then((id) =>
      holding(`${id}~1`)
        .then(() => client.cancel(id))
        .then(() => id),
    ),
    behindHolder('queued', async () => {
      const id = await start('queued', { key: 'a' });
      await ended(await start('calls', { target: 'queued', key: 'a' }));
      return id;
    }),
    behindHolder('joined', async () => {
      await start('joined', { key: 'a' }, { idempotencyKey: 'alias' });
      const id = await start('calls', { target: 'joined', key: 'a' });
      await until(() =>
        handle(`${id}~1`)
          .describe()
          .then(
            ({ raw }) => raw.pendingActivities.length,
            () => {},
          ),
      );
      return id;
    }),
    behindHolder('rejected', async () => (await ended(await start('calls', { target: 'rejected', key: 'a' }))).id),
    behindHolder('replaced', async () => (await ended(await start('replaced', { key: 'a' }))).id),
    start('debounced', { key: 'a' }).then(() => start('debounced', { key: 'a' })),
  ]);
  await Promise.all(ids.map(ended));
  await client.temporal.schedule.getHandle(`outlast/${taskQueue}/schedule/yearly`).trigger();
  await until(() => client.latest('yearly').catch(() => {}));
  const running = `TaskQueue = '${taskQueue}' AND ExecutionStatus = 'Running'`;
  await until(async () => (await client.temporal.workflow.count(running)).count === 0, 120_000);
  receiver.closeAllConnections();
  receiver.close();
}

/**
 * Leaves runs in every kind of middle. Gives how each must end under a later release, once `signaled` has had its
 * signal and `callback` its POST.
 */
export async function runsInFlight(client, killWorker: () => Promise<unknown>) {
  const { start, where, holding } = tools(client);
  const held = async (name, input, options?) => (await holding(await start(name, input, options))).id;
  const ends = {};

  ends[await held('plain', { hold: true }, { idempotencyKey: 'kept' })] = { result: RESUMED };
  const large = await held('plain', { hold: 'large' });
  await until(async () => {
    const { raw } = await client.temporal.workflow.getHandle(large).describe();
    return Buffer.from(raw.pendingActivities[0].heartbeatDetails.payloads[0].data).includes('savedAt');
  });
  ends[large] = { result: RESUMED };
  ends[await held('queued', { key: 'b', hold: true })] = { result: RESUMED };
  ends[await start('queued', { key: 'b' })] = { result: 'fresh' };
  const singleton = await held('joined', { key: 'b', hold: true });
  ends[singleton] = { result: RESUMED };
  ends[await held('fans', true)] = {
    result: [
      [1, 2],
      [3, 4],
      [{ ok: false, error: { code: 'refused' } }],
      ['fresh', RESUMED, 'fresh'],
      ['fresh', 'fresh'],
    ],
  };
  ends[await held('undoes', { by: 'error', hold: true })] = {
    error: { code: 'operation_failed' },
    rollbackErrors: [{ code: 'refused' }],
  };
  const parent = await start('calls', { target: 'plain', hold: true });
  await holding(`${parent}~1`);
  ends[parent] = { result: RESUMED };
  ends[(await where(await start('polls', true), (run) => run.status === 'waiting')).id] = { result: 'found' };
  const signaled = (await where(await start('values'), (run) => run.waitingFor?.[0].kind === 'signal')).id;
  ends[signaled] = { result: '0 6 7 300000 2 2 BEFORE AFTER wait_timeout' };
  const calledBack = await where(await start('called-back'), (run) => run.progress && run.status === 'waiting');
  ends[calledBack.id] = { result: { paid: true } };
  const canceled = await held('undoes', {});

  await killWorker();
  await client.signal(signaled, 'go', 'before');
  await client.cancel(canceled, { reason: 'While down.' });
  ends[canceled] = { status: 'canceled', error: { message: 'While down.' } };
  const file = await client.upload('stored', { name: 'a.txt' });
  ends[await start('reads', { file, padding: 'z'.repeat(300_000) })] = { result: 'stored 300000' };
  ends[await start('debounced', { key: 'b' })] = { error: { code: 'superseded' } };
  ends[await start('debounced', { key: 'b' })] = { result: 'fresh' };
  return { ends, signaled, singleton, callback: calledBack.progress.message };
}
