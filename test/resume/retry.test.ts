import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { deliverCallback } from '../../dist/client/callbacks.js';
import { openSite, type Site } from '../support/site.js';
import { until } from '../support/until.js';
import { refusal, story } from './resuming.js';

let site: Site;
beforeAll(async () => {
  site = await openSite({ app: 'test/resume/app' });
  await site.startWorker({ publicUrl: 'http://localhost' });
});
afterAll(() => site.close());

const distinct = (effects) => new Set(effects.map(({ key }) => key)).size;

describe('a resumed run', () => {
  test.concurrent('repeats no finished step of any kind, keeps the keys, and can be resumed in turn', async () => {
    const { client } = site;
    const run = story(site);
    const first = await run.fail('order');
    const before = await client.get(first);
    run.fix('ship');
    const [one, two] = await Promise.all([1, 2].map(() => client.retry(first, { resume: true })));
    expect(one).toMatchObject({ id: two.id, retryOf: first });
    await run.failed(one.id);
    run.fix('mail');
    const [, , , tickets, keptTypes, , , last] = await run.resultOfResuming(one.id);

    expect(run.did().join()).toBe('reserve,price,render,ticket,ticket,ship,ship,mail,mail,ticket');
    expect([distinct(run.effects('ship')), distinct(run.effects('mail'))]).toEqual([1, 1]);
    expect([new Set([...tickets, last]).size, keptTypes]).toEqual([3, true]);
    expect(await run.resume(first)).toBe(one.id);
    expect(await client.get(first)).toEqual(before);
  });

  test.concurrent.each(['counting', 'counting-apart'])('continues %s from its checkpoint', async (name) => {
    const run = story(site);
    const second = await run.failed(await run.resume(await run.fail(name)));
    run.fix('count 2', 'count 3');
    expect(await run.resultOfResuming(second)).toBe('counted');
    expect(run.did()).toEqual(['count 0', 'count 1', 'count 2', 'count 3']);
  });

  test.concurrent('gives parallel branches their own results, and a race its winner', async () => {
    const run = story(site);
    const id = await run.fail('branches');
    run.fix('ship');
    const results = ['slow', 'fast'].map((name) => [name, `${name} 2`]);
    expect(await run.resultOfResuming(id)).toEqual(['fast', results, 'ship']);
    expect(run.did()).toEqual(['fast', 'fast 2', 'slow', 'slow 2', 'ship', 'ship']);
  });

  test.concurrent('tries a failed step again although another branch went on after it', async () => {
    const run = story(site);
    const id = await run.fail('settles');
    run.fix('ship');
    expect(await run.resultOfResuming(id)).toEqual(['ship', 'two']);
    expect(run.did()).toEqual(['ship', 'one', 'two', 'ship']);
  });

  test.concurrent('continues a sibling that returned early on its abort, and keeps one that finished', async () => {
    const run = story(site);
    const id = await run.fail('siblings');
    run.fix('ship');
    expect(await run.resultOfResuming(id)).toEqual(['whole', 'ignores the abort', 'ship']);
    expect(run.effects('stops early').map(({ from }) => from)).toEqual([undefined, 'half']);
    expect(run.effects('ignores the abort')).toHaveLength(1);
  });

  test.concurrent('repeats no item of a batch that finished, failed, was aborted or waited for a retry', async () => {
    const run = story(site);
    const id = await run.start('mapped');
    await site.runWhere(id, ({ steps }) => steps?.some((step) => step.nextAttemptAt));
    run.announce('go');
    await run.failed(id);
    run.fix('items');
    const indexes = Array.from({ length: 28 }, (_, index) => index);
    expect(await run.resultOfResuming(id)).toEqual(indexes);
    const items = run.effects().filter(({ what }) => what.startsWith('item'));
    expect(items.map(({ what }) => what).sort()).toEqual(indexes.map((index) => `item ${index}`).sort());
    expect(distinct(items)).toBe(28);
  });

  test.concurrent('keeps a finished child, and resumes a failed one', async () => {
    const run = story(site);
    const second = await run.failed(await run.resume(await run.fail('parent')));
    run.fix('ship');
    expect(await run.resultOfResuming(second)).toEqual(['first', 'ship', 'last']);
    expect(run.did()).toEqual(['first', 'reserve', 'ship', 'ship', 'ship', 'last']);
    expect([distinct(run.effects('ship')), distinct(run.effects())]).toEqual([1, 4]);
  });

  test.concurrent('repeats nothing of a child that was resumed on its own', async () => {
    const run = story(site);
    const id = await run.fail('parent');
    run.fix('ship');
    expect(await run.resultOfResuming(`${id}~2`)).toBe('ship');
    expect(await run.resultOfResuming(id)).toEqual(['first', 'ship', 'last']);
    expect(run.did()).toEqual(['first', 'reserve', 'ship', 'ship', 'last']);
  });

  test.concurrent('takes up the last generation of a run that continued, and can continue', async () => {
    const run = story(site);
    const id = await run.start('rounds');
    await site.client.signal(id, 'vote', 'a');
    run.announce('voted');
    await site.reached(id, 'round 2');
    await site.client.signal(id, 'vote', 'b');
    run.announce('voted again');
    await run.failed(id);
    run.fix('ship');
    expect(await run.resultOfResuming(id)).toEqual(['a', 'b']);
    const steps = run.effects().filter(({ key }) => key);
    expect(steps.map(({ what }) => what).join()).toBe('round 1,child 1,round 2,child 2,ship,ship,round 3,child 3');
    expect(distinct(steps)).toBe(7);
  });

  test.concurrent('continues a step that was paused, which can pause again', async () => {
    const run = story(site);
    const isPaused = ({ waitingFor }) => waitingFor?.some(({ kind }) => kind === 'resume');
    const id = await run.start('pauses');
    await site.runWhere(id, isPaused);
    run.announce('paused');
    await run.failed(id);
    run.fix('ship');
    const resumed = await run.resume(id);
    await site.runWhere(resumed, isPaused);
    await expect(run.resume(resumed)).rejects.toMatchObject({ fix: expect.stringContaining('Use resume') });
    run.fix('pausing');
    await site.client.resume(resumed);
    expect(await site.client.result(resumed)).toEqual(['reserve', ['passed', 'ship']]);
    expect(run.effects('pausing').map(({ from }) => from)).toEqual([undefined, 1, 2]);
    expect(distinct(run.effects('pausing'))).toBe(1);
  });

  test.concurrent('throws a caught error again, so that it takes the same path', async () => {
    const run = story(site);
    const id = await run.fail('falls-back');
    run.fix('card', 'ship');
    const resumed = await run.resume(id);
    expect(await site.client.result(resumed)).toEqual([['down', 503], 'ship']);
    expect(run.did()).toEqual(['card', 'invoice', 'wallet', 'ship', 'ship']);
    expect((await site.history(resumed)).events.filter((event) => event.timerStartedEventAttributes)).toEqual([]);
  });

  test.concurrent('gets the signals again in order, once each, and waits for nothing that was over', async () => {
    const { client } = site;
    const run = story(site);
    const id = await run.start('waits');
    await site.reached(id, 'remind');
    for (const vote of ['a', 'b']) await client.signal(id, 'vote', vote, { idempotencyKey: vote });
    run.announce('voted');
    await run.failed(id);
    run.fix('ship');
    const before = run.did();
    const resumed = await run.resume(id);
    for (const vote of ['b', 'c']) await client.signal(resumed, 'vote', vote, { idempotencyKey: vote });
    expect(await client.result(resumed)).toEqual(['wait_timeout', 'wait_timeout', 'a', 'b', 'c']);
    expect(run.did()).toEqual([...before, 'ship']);
    expect((await site.history(resumed)).events.filter((event) => event.timerFiredEventAttributes)).toEqual([]);
  });

  test.concurrent('waits again if a timeout failed the run', async () => {
    const run = story(site);
    const resumed = await run.resume(await run.fail('expires', {}, 'wait_timeout'));
    await site.runWhere(resumed, ({ status }) => status === 'waiting');
    await site.client.signal(resumed, 'go', 'late');
    expect([await site.client.result(resumed), run.did()]).toEqual(['late', ['ask']]);
  });

  test.concurrent('gives a step its time again if a race with a sleep failed the run', async () => {
    const run = story(site);
    const id = await run.fail('hurries', {}, 'operation_failed');
    run.fix('ship');
    expect(await run.resultOfResuming(id)).toBe('whole');
  });

  test.concurrent('has a new deadline', async () => {
    const run = story(site);
    const id = await site.startInTimeFor('stops early', { name: 'slow' }, { tag: run.tag });
    await run.failed(id, 'deadline_exceeded');
    run.fix('ship');
    expect(await run.resultOfResuming(id)).toBe('whole');
    expect(run.effects('stops early').at(-1).from).toBe('half');
  });

  test.concurrent("keeps a callback's body", async () => {
    const run = story(site);
    const id = await run.start('called-back');
    const { url } = await until(() => run.effects('request')[0]);
    await deliverCallback(site.client.engine, url.split('/').at(-1), async () => ({ paid: true }));
    await run.failed(id);
    run.fix('ship');
    expect(await run.resultOfResuming(id)).toEqual([{ paid: true }, 'ship']);
    expect(run.did()).toEqual(['request', 'ship', 'ship']);
  });

  test.concurrent('keeps the key of a failed step whose argument holds the time', async () => {
    const run = story(site);
    const id = await run.fail('stamped');
    run.fix('ship');
    expect(await run.resultOfResuming(id)).toBe('ship');
    expect([run.effects('ship').length, distinct(run.effects('ship'))]).toEqual([2, 1]);
  });

  test.concurrent('passes hundreds of steps with a short history, which replays', async () => {
    const run = story(site);
    const id = await run.fail('long');
    run.fix('ship');
    const resumed = await run.resume(id);
    expect(await site.client.result(resumed)).toBe((299 * 300) / 2);
    expect((await site.history(resumed)).events.length).toBeLessThan(100);
    // A query of a closed run replays its history.
    expect(await site.client.temporal.workflow.getHandle(resumed).query('progress')).toEqual({});
  });
});

describe('a resumed run fails with cannot_resume, and runs nothing,', () => {
  test.concurrent.each(['time', 'random', 'id', 'branch'])('if its calls differ by %s', async (holds) => {
    const run = story(site);
    const id = await run.fail('unstable', { holds });
    run.fix('ship');
    const why = holds === 'branch' ? /no longer calls the step "work"/ : /"work" with a different argument/;
    await expect(run.resultOfResuming(id)).rejects.toMatchObject(refusal(why));
    expect(run.did()).toEqual(['charge', 'ship']);
  });

  test.concurrent("if a child's calls differ", async () => {
    const run = story(site);
    const id = await run.fail('parent', { child: 'unstable-child' });
    await expect(run.resultOfResuming(id)).rejects.toMatchObject(refusal(/~2" cannot be resumed.*different argument/));
    expect(run.did()).toEqual(['first', 'charge', 'ship']);
  });

  test.concurrent('if a catch block may have undone the work', async () => {
    const run = story(site);
    const id = await run.fail('refunds');
    run.fix('ship');
    await expect(run.resultOfResuming(id)).rejects.toMatchObject(refusal(/"other".*"third".*undone.*ship is down/));
    expect(run.did()).toEqual(['charge', 'ship', 'refund']);
  });

  test.concurrent('if a finished step sent the URL of a callback that got no POST', async () => {
    const run = story(site);
    const id = await run.fail('called-back', { timeout: 50 }, 'wait_timeout');
    await expect(run.resultOfResuming(id)).rejects.toMatchObject(refusal(/callback's URL/));
  });
});

describe('a resume is refused', () => {
  test.concurrent.each([
    ['undoes', {}, /Its rollbacks ran/],
    ['parent', { child: 'undoes' }, /Its child ".*~2" cannot be resumed. Its rollbacks ran/],
    ['raw', {}, /"work" through Temporal's own API/],
  ])('for %s %j', async (name, input, why) => {
    const run = story(site);
    const id = await run.fail(name, input);
    await expect(run.resume(id)).rejects.toMatchObject({ ...refusal(why), runId: id });
  });

  test.concurrent('for a run that has not failed, with its status and the verb that fits', async () => {
    const { client } = site;
    const [run, other] = [story(site), story(site)];
    const refused = (id, status, verb) =>
      expect(run.resume(id)).rejects.toMatchObject({
        message: expect.stringContaining(status),
        fix: expect.stringMatching(verb),
        runId: id,
      });
    const id = await run.start('simple', { waits: true });
    await site.runWhere(id, ({ status }) => status === 'waiting');
    await refused(id, 'waiting', /signal|cancel/i);
    await client.cancel(id);
    await run.failed(id, 'canceled');
    await refused(id, 'canceled', /retry/i);
    other.fix('ship');
    const done = await other.start('simple');
    await client.result(done);
    await refused(done, 'succeeded', /start/i);
  });

  test.concurrent('with an id of its own', async () => {
    const id = await story(site).fail('simple');
    await expect(site.client.retry(id, { resume: true, id: 'mine' })).rejects.toMatchObject({
      code: 'invalid_request',
    });
  });
});
