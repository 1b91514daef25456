import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { describeRun } from '../../client/status/execution.js';
import { startS3 } from '../storage/s3-server.js';
import { poll } from '../support/until.js';
import { keptByCall, shown, streamSites } from './streaming.js';

const newSite = streamSites();
let s3;
beforeAll(async () => Object.assign(process.env, (s3 = await startS3()).env), 600_000);
afterAll(() => s3.stop());

/** Waits until Temporal has a checkpoint of the run's step. */
const checkpointed = ({ client }, id) =>
  poll(async () => (await describeRun(client.engine, id)).steps[0]?.heartbeat?.saved?.checkpoint);

test.concurrent(
  'after kill -9, the stream is read with no worker, and the next worker withdraws what is repeated',
  async () => {
    const site = await newSite();
    const worker = await site.startWorker();
    const inputs = [
      [['frail', ['a', 'checkpoint!1', 'b', 'gate!never'], ['c']]],
      [['frail', ['b', 'gate!never'], []]],
      [['local', ['b', 'gate!never'], ['c']]],
      [
        ['local', ['a']],
        ['local', ['b', 'gate!never'], []],
      ],
    ];
    const ids = await Promise.all(inputs.map((input) => site.start('calls', input)));
    await Promise.all([checkpointed(site, ids[0]), ...ids.map((id) => site.follow(id).reached('b'))]);
    await worker.kill();

    const readers = ids.map((id) => site.follow(id));
    await Promise.all(readers.map((reader) => reader.reached('b')));
    await site.startWorker();
    const streams = await Promise.all(readers.map(({ ended }) => ended));
    expect(streams.map((events) => keptByCall(events).flat())).toEqual([['a', 'c'], [], ['c'], ['a']]);
    expect(shown(streams[0])).toEqual(['a', 'b', 'reset 1', 'c']);
  },
);

test.concurrent('on S3, an attempt that was only presumed dead cannot add to the stream', async () => {
  const site = await newSite({ storage: `s3://test/${randomUUID()}`, env: s3.env });
  const frozen = await site.startWorker();
  const wakes = ['note!waits', 'deaf!wake', 'late', 'note!woke'];
  const inputs = ['frail', 'local'].flatMap((name) => [[[name, ['a', ...wakes], ['b']]], [[name, wakes, ['b']]]]);
  const ids = await Promise.all(inputs.map((input) => site.start('calls', input)));
  await Promise.all(ids.map((id) => site.reached(id, 'waits')));
  await Promise.all([ids[0], ids[2]].map((id) => site.follow(id).reached('a')));
  frozen.signal('SIGSTOP');

  const next = await site.startWorker();
  const streams = await Promise.all(ids.map((id) => site.read(id)));
  expect(streams.map(shown)).toEqual([['a', 'reset 0', 'b'], ['b'], ['a', 'reset 0', 'b'], ['b']]);
  await next.kill();

  for (const id of ids) site.open(id, 'wake');
  frozen.signal('SIGCONT');
  await Promise.all(ids.map((id) => site.reached(id, 'woke')));
  // A worker that stops has finished all its attempts, and with them their writes.
  expect(await frozen.kill('SIGTERM')).toBe(0);
  expect(await Promise.all(ids.map((id) => site.read(id)))).toEqual(streams);
});
