// A client of one release, with a worker of the other.
import assert from 'node:assert/strict';
import { connect } from 'outlast/remote';
import { eventually } from '../eventually.js';
import type { Release } from '../deployment.js';
import type { Scenario, ScenarioContext } from '../plan.js';

const deadline = () => ({ signal: AbortSignal.timeout(120_000) });

async function useClient({ clients, saved }: ScenarioContext, release: Release) {
  const [client, other] = [clients[release], clients[release === 'old' ? 'new' : 'old']];
  const options = { idempotencyKey: `müller-${release}` };
  const { id } = await client.start('waits', {}, options);
  assert.equal((await other.start('waits', {}, options)).id, id);
  await eventually(async () => (await client.get(id)).status === 'waiting');
  assert.deepEqual((await client.get(id)).waitingFor, [{ kind: 'signal', name: 'go' }]);
  await client.signal(id, 'go', 'now');
  assert.equal(await client.result(id, deadline()), 'now');

  const failing = await client.start('declines-task', 'card_declined');
  await assert.rejects(client.result(failing.id, deadline()), { code: 'card_declined', message: 'No.' });

  const held = await client.start('resumes-task', { until: 99 });
  await saved(held.id, 'held in phase');
  const { status, steps } = await client.get(held.id);
  assert.deepEqual([status, steps[0].name, steps[0].attempt], ['running', 'resumes-task', 1]);
  await client.cancel(held.id, { reason: 'Not wanted.' });
  await assert.rejects(client.result(held.id, deadline()), { code: 'canceled', message: 'Not wanted.' });
  assert.equal((await client.get(held.id)).status, 'canceled');
}

export const clientScenarios: Record<string, Scenario> = {
  'a new client starts, reads, signals and cancels on an old worker': (context) => useClient(context, 'new'),

  async 'an old client starts, reads, signals and cancels on a new worker'(context) {
    await context.nextPhase();
    await useClient(context, 'old');
  },

  async 'an old server refuses a start time, a priority, tags and filters, which it would ignore'({ clients, ended }) {
    const remote = await connect({
      url: 'http://localhost',
      fetch: (url, init) => clients.old.handler(new Request(url, init)),
    });
    for (const order of [{ delay: 60_000 }, { startAt: new Date('2099-01-31') }, { priority: 1 }, { tags: ['a'] }]) {
      await assert.rejects(remote.start('doubles', 1, { ...order, idempotencyKey: 'ordered' }), /too old/);
    }
    for (const filter of [{ tag: 'a' }, { caller: 'a' }, { parent: 'a' }, { idPrefix: 'a' }, { since: new Date() }]) {
      await assert.rejects(remote.list(filter), /too old/);
    }
    assert(Array.isArray((await remote.list({ status: 'failed' })).runs));
    // With other input, this would conflict with any run that those had started.
    assert.equal((await ended((await remote.start('doubles', 2, { idempotencyKey: 'ordered' })).id)).result, 4);
  },

  async 'a run with tags that an old worker began passes none on, even on a new worker'(context) {
    const { clients, ended, nextPhase } = context;
    const { id } = await clients.new.start({ name: 'child-after-signal' }, 1, { tags: ['a'] });
    await eventually(async () => (await clients.new.get(id)).status === 'waiting');
    await nextPhase();
    await clients.new.temporal.workflow.getHandle(id).signal('go');
    assert.deepEqual([(await ended(id)).result, (await clients.new.get(id)).tags], [2, ['a']]);
    const child = await clients.new.temporal.workflow.getHandle(`${id}~1`).describe();
    assert.deepEqual([child.memo.outlast.tags, child.searchAttributes.OutlastIndex], [undefined, undefined]);
  },

  async 'terminate ends an old run and its child'({ start, effects, clients }) {
    const id = await start('calls-child', { until: 99 });
    await eventually(() => effects(`${id}~1`).length > 0);
    await clients.new.terminate(id, { reason: 'Enough.' });
    for (const client of [clients.old, clients.new]) {
      for (const each of [id, `${id}~1`]) {
        await assert.rejects(client.result(each, deadline()), { code: 'terminated' });
        assert.equal((await client.get(each)).status, 'canceled');
      }
    }
  },

  async "terminate frees an old run's lane under an old worker"({ start, saved, clients, ended }) {
    const holder = await start('in-lane', { lane: 'terminate', until: 99 });
    await saved(holder, 'held in phase 1');
    const next = await start('in-lane', { lane: 'terminate', until: 0 });
    await clients.new.terminate(holder);
    assert.deepEqual((await ended(next)).result?.phases, [1]);
  },
};
