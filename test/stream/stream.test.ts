import { randomUUID } from 'node:crypto';
import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from '@jest/globals';
import { isPaused } from 'outlast';
import { connect } from 'outlast/client';
import { valuesOf } from '../../client/resume/values.js';
import { describeRun } from '../../client/status/execution.js';
import { findStream } from '../../client/stream/identity.js';
import { MAX_STREAM_BYTES } from '../../contract/limits.js';
import { digestOf } from '../../storage/hash.js';
import { createSegment } from '../../storage/stream.js';
import { sweep } from '../../worker/sweep.js';
import { poll, until } from '../support/until.js';
import { counting, nested } from './app/activities/steps.js';
import { keptByCall, shown, streamSites } from './streaming.js';

const newSite = streamSites();
let site: Awaited<ReturnType<typeof newSite>>;
let client;

beforeAll(async () => {
  site = await newSite();
  ({ client } = site);
  await site.startWorker();
});

const run = async (operation, input?) => site.read(await site.start(operation, input));
const upTo = (count: number) => Array.from({ length: count }, (_, n) => n);
const folderOf = (id: string, storage = site.settings.storage) => join(storage, 'v1/default/runs', digestOf(id));

/** What the end of the retention period does. */
async function forget(workflowId: string, { temporal } = client) {
  await temporal.workflowService.deleteWorkflowExecution({ namespace: 'default', workflowExecution: { workflowId } });
  const handle = temporal.workflow.getHandle(workflowId);
  await poll(() =>
    handle.describe().then(
      () => false,
      ({ name }) => name === 'WorkflowNotFoundError',
    ),
  );
}

describe('a stored stream', () => {
  test.concurrent('has passed through the codecs, and is not in the history', async () => {
    const id = await site.start('flood', { count: 3, length: 50 });
    const [{ value }] = await site.read(id);
    const files = readdirSync(join(folderOf(id), 'stream'));
    expect(files).toHaveLength(1);
    const stored = readFileSync(join(folderOf(id), 'stream', files[0]), 'utf8');
    expect([value.length, stored.includes(value), stored.includes('flood')]).toEqual([50, false, false]);
    const [emitting, silent] = await Promise.all(
      [['a', 'b'], []].map((script) => site.start('calls', [['remote', script]])),
    );
    await Promise.all([client.result(emitting), client.result(silent)]);
    expect((await site.history(emitting)).events).toHaveLength((await site.history(silent)).events.length);
  });

  test.concurrent('is not shown for a new run with the same id, and is swept with its run', async () => {
    const ids = ['reused', 'gone'].map((name) => `${name}-${randomUUID()}`);
    const startAs = (id, value) => site.start('calls', [['remote', [value]]], { id });
    const [[old]] = await Promise.all(ids.map(async (id) => site.read(await startAs(id, 'old'))));
    await Promise.all(ids.map((id) => forget(id)));
    expect(shown(await site.read(await startAs(ids[0], 'new')))).toEqual(['new']);
    await expect(site.read(ids[0], { after: old.id })).rejects.toMatchObject({ code: 'invalid_request' });

    // A sweep of the shared storage would ask Temporal about every test's runs.
    const storage = join(site.folder, 'copy');
    for (const id of ids) cpSync(folderOf(id), folderOf(id, storage), { recursive: true });
    const own = await connect({ ...site.settings, storage });
    await sweep(own.engine, Date.now() + 25 * 3_600_000).finally(() => own.close());
    expect(ids.map((id) => existsSync(folderOf(id, storage)))).toEqual([true, false]);
  });
});

describe('ctx.emit', () => {
  test.concurrent('items of every kind of step arrive live and in order, and each call has its own name', async () => {
    const id = await site.start('calls', [
      ['remote', ['a', 'nested!b', 'gate!go']],
      ['local', ['c']],
      ['isolated', ['d', 'nested!e']],
      ['remote', ['f']],
    ]);
    const reader = site.follow(id);
    await reader.reached('b');
    site.open(id, 'go');
    const events = await reader.ended;
    expect(events[0]).toEqual({
      type: 'item',
      id: expect.any(String),
      step: 'remote',
      call: expect.any(String),
      value: 'a',
    });
    expect(events.map(({ step }) => step)).toEqual(['remote', 'remote', 'local', 'isolated', 'isolated', 'remote']);
    expect(keptByCall(events)).toEqual([['a', 'b'], ['c'], ['d', 'e'], ['f']]);
  });

  test.concurrent('copies a value as JSON, and refuses one that is not JSON or is too large', async () => {
    const id = await site.start('odd');
    expect(await client.result(id)).toEqual(['invalid_value', 'invalid_value', 'too_large', null]);
    const largest = 'x'.repeat(256 * 1024 - 2);
    expect(shown(await site.read(id))).toEqual([
      { n: 1 },
      null,
      '',
      'é\n"😀',
      '1970-01-01T00:00:00.000Z',
      [null],
      largest,
    ]);
  });

  test('in a step that is called as a plain function, checks the value and drops it', async () => {
    await expect(nested(['a'])).resolves.toBeUndefined();
    await expect(nested([undefined])).rejects.toMatchObject({ code: 'invalid_value' });
  });

  test.concurrent.each(['flood', 'flood-isolated'])(
    '%s: a step that awaits passes the bound that stops one that does not',
    async (name) => {
      const input = { count: 170, length: 200_000 };
      const stopped = await site.start(name, input);
      await expect(client.result(stopped)).rejects.toMatchObject({
        code: 'too_large',
        fix: expect.stringContaining('await ctx.emit'),
      });
      const events = await run(name, { ...input, awaits: true });
      expect(shown(events).map(Number)).toEqual(upTo(input.count));
    },
  );

  test.concurrent('into a full stream aborts the step, and no item of its batch counts as done', async () => {
    const items = [[['gate!go', 'a']], [['gate!never']]];
    const id = await site.start('mapped', { name: 'remote', items, batch: 2, onError: 'collect' });
    const full = { v: 1, nonce: '', atMs: 0, generation: 1, totalBytes: MAX_STREAM_BYTES, parts: [] };
    await createSegment(valuesOf(client.engine), await findStream(client.engine, id), 0, full as never);
    site.open(id, 'go');
    expect(await client.result(id)).toMatchObject(items.map(() => ({ ok: false, error: { code: 'too_large' } })));
    expect(await site.read(id)).toEqual([]);
  });

  test.concurrent('is refused in a call that has no key base, as in a run of the first release', async () => {
    await expect(client.result(await site.start('proxied'))).rejects.toThrow('ctx.emit cannot be used');
  });

  test.concurrent('a step that never emits does not touch the stream, on a retry or after a crash', async () => {
    const retried = [['throw!'], []];
    const id = await site.start('calls', [
      ['remote', ...retried],
      ['local', ...retried],
      ['isolated', ['exit!'], []],
    ]);
    const emitting = await site.start('calls', [['remote', ['a']]]);
    expect([await site.read(id), shown(await site.read(emitting))]).toEqual([[], ['a']]);
    const opened = readFileSync(join(site.folder, 'opened'), 'utf8');
    expect([opened.includes(digestOf(id)), opened.includes(digestOf(emitting))]).toEqual([false, true]);
    expect(existsSync(folderOf(id))).toBe(false);
  });
});

describe('a repeated attempt', () => {
  test.concurrent.each(['remote', 'local', 'isolated'])(
    '%s: withdraws the earlier items, even if it emits none',
    async (name) => {
      const events = await run('calls', [
        [name, ['a', 'b', 'throw!'], ['c']],
        [name, ['d', 'throw!'], []],
      ]);
      expect(shown(events)).toEqual(['a', 'b', 'reset 0', 'c', 'd', 'reset 0']);
      expect(keptByCall(events)).toEqual([['c'], []]);
    },
  );

  test.concurrent.each([
    ['remote', 1],
    ['remote', 5000],
    ['isolated', 1],
  ])('%s: keeps what a checkpoint of %d bytes covers', async (name, size) => {
    const save = `checkpoint!${size}`;
    const events = await run('calls', [[name, ['a', 'b', save, 'c', 'throw!'], ['d', save, 'throw!'], ['e']]]);
    expect(shown(events)).toEqual(['a', 'b', 'c', 'reset 2', 'd', 'e']);
  });

  test.concurrent('that fails for good, or is canceled, leaves its own items', async () => {
    const failing = await run('calls', [['remote', ['a', 'throw!'], ['b', 'throw!'], ['c', 'throw!']]]);
    expect(shown(failing)).toEqual(['a', 'reset 0', 'b', 'reset 0', 'c']);
    const id = await site.start('calls', [['remote', ['a', 'gate!never']]]);
    const reader = site.follow(id);
    await reader.reached('a');
    await client.cancel(id);
    expect(shown(await reader.ended)).toEqual(['a']);
  });

  test.concurrent.each(['remote', 'isolated'])(
    '%s: in a map, withdraws only the item that is repeated',
    async (name) => {
      const items = upTo(6).map((n) =>
        n === 1 ? [['1a', 'checkpoint!1', 'wrong', 'throw!'], ['1b']] : [[`${n}a`, `${n}b`]],
      );
      const events = await run('mapped', { name, items, batch: name === 'remote' ? 2 : 6 });
      expect(keptByCall(events).sort()).toEqual(upTo(6).map((n) => [`${n}a`, `${n}b`]));
      expect(shown(events.filter(({ type }) => type === 'reset'))).toEqual(['reset 1']);
    },
  );

  test.concurrent('of a poll keeps the items of the calls that found nothing', async () => {
    const events = await run('polled', [['a', 'nothing!'], ['nothing!'], ['b', 'throw!'], ['c', 'nothing!'], ['d']]);
    expect(shown(events)).toEqual(['a', 'b', 'reset 1', 'c', 'd']);
  });

  test.concurrent.each([
    ['pausing', ['c'], ['a', 'b', 'reset 1', 'c']],
    ['pausingLocal', [], ['a', 'b', 'reset 0']],
  ])('%s: after a pause, continues the same call', async (name, second, expected) => {
    const id = await site.start('calls', [[name, ['a', 'checkpoint!1', 'b', 'throw!'], second]]);
    await poll(async () => isPaused(await client.get(id)));
    await client.resume(id);
    const events = await site.read(id);
    expect([shown(events), keptByCall(events).length]).toEqual([expected, 1]);
  });
});

describe('a reader', () => {
  test.concurrent('continues after any event, and every reader gets the same order', async () => {
    const id = await site.start(
      'together',
      upTo(4).map((n) => ['remote', [`${n}a`, 'throw!'], [`${n}b`, `${n}c`]]),
    );
    const [events, other] = await Promise.all([site.read(id), site.read(id)]);
    expect([events.length, other]).toEqual([16, events]);
    for (const [index, { id: after }] of events.entries()) {
      expect(await site.read(id, { after })).toEqual(events.slice(index + 1));
    }
  });

  test.concurrent('is refused an unknown run, and an id that is not of this stream', async () => {
    const [id, other] = await Promise.all(upTo(2).map(() => site.start('calls', [['remote', ['a']]])));
    const [[own], [foreign]] = await Promise.all([site.read(id), site.read(other)]);
    for (const after of ['', 'abc', 7, null, foreign.id, own.id.replace(/0$/, '1'), own.id.replace('-0-', '-9-')]) {
      await expect(site.read(id, { after })).rejects.toMatchObject({ code: 'invalid_request' });
    }
    await expect(site.read('absent')).rejects.toMatchObject({ code: 'run_not_found' });
  });

  test.concurrent('that stops does not stop another', async () => {
    const id = await site.start('calls', [['remote', ['a', 'gate!go', 'b']]]);
    const stop = new AbortController();
    const [leaving, staying] = [site.follow(id, { signal: stop.signal }), site.follow(id)];
    await Promise.all([leaving.reached('a'), staying.reached('a')]);
    stop.abort(new Error('Enough.'));
    await expect(leaving.ended).rejects.toThrow('Enough.');
    site.open(id, 'go');
    expect(shown(await staying.ended)).toEqual(['a', 'b']);
  });

  test.concurrent('follows a run across continueWith, and continues in the run that resumes it', async () => {
    const id = await site.start('rounds', 1);
    const reader = site.follow(id);
    await reader.reached('round 2');
    await client.signal(id, 'go');
    const events = await reader.ended;
    expect(keptByCall(events).flat()).toEqual(['round 1', 'round 2', 'round 3', 'round 4', 'failed']);
    const resumed = await client.retry(id, { resume: true });
    expect(shown(await site.read(resumed.id, { after: events.at(-1).id }))).toEqual(['reset 0', 'resumed']);
    expect((await site.read(resumed.id)).slice(0, -2)).toEqual(events);
    expect(await site.read(id)).toEqual(events);
  });

  test.concurrent.each(['once', 'onceLocal'])(
    '%s: a child has a stream of its own, in a resumed run too',
    async (name) => {
      const id = await site.start('parent', [
        ['remote', ['a']],
        [name, ['b', 'throw!'], []],
      ]);
      expect(shown(await site.read(id))).toEqual(['parent']);
      const resumed = await client.retry(id, { resume: true });
      expect(shown(await site.read(resumed.id))).toEqual(['parent']);
      expect(shown(await site.read(`${resumed.id}~1`))).toEqual(['a', 'b', 'reset 0']);
    },
  );

  test.concurrent('of a resumed run can download a file that the failed run emitted', async () => {
    const id = await site.start('calls', [
      ['remote', ['file!text']],
      ['once', ['throw!'], []],
    ]);
    await site.read(id);
    const resumed = await client.retry(id, { resume: true });
    const [{ value }] = await site.read(resumed.id);
    expect(await new Response(await client.download(resumed.id, value)).text()).toBe('text');
  });

  test.concurrent('of a run that was retried from its start sees only that run', async () => {
    const id = await site.start('calls', [['once', ['a', 'throw!']]]);
    await site.read(id);
    expect(shown(await site.read((await client.retry(id)).id))).toEqual(['a']);
  });
});

test.concurrent(
  'progress advances with the checkpoints that wait for their items, and is never ahead of them',
  async () => {
    const id = await site.start(counting);
    const seen = new Set();
    while (seen.size < 4) {
      const { heartbeat } = await until(async () => {
        const [step] = (await describeRun(client.engine, id)).steps;
        return step?.heartbeat?.progress && !seen.has(step.heartbeat.progress.done) && step;
      });
      expect(heartbeat.saved?.checkpoint.json ?? 0).toBeGreaterThanOrEqual(heartbeat.progress.done);
      seen.add(heartbeat.progress.done);
    }
    await client.cancel(id);
  },
);
