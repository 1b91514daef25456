import { afterAll, expect, jest, test } from '@jest/globals';
import { OutlastError } from 'outlast';
import { createTestApp } from 'outlast/testing';
import { servers } from '../support/servers.js';
import { until } from '../support/until.js';

const opened = [];
async function open(options) {
  const app = await createTestApp({ app: 'test/apps/control', address: servers.embedded, ...options });
  opened.push(app);
  return app;
}
afterAll(() => Promise.all(opened.map((app) => app.close())));

test.concurrent(
  'replaced steps run in the test, with errors, checkpoints and aborts, through a real crash',
  async () => {
    const note = jest.fn();
    const seen = [];
    const { client, handler, crashWorker } = await open({
      steps: {
        note,
        async hold(name, ctx) {
          if (name === 'undo second') return;
          if (ctx.resumeFrom())
            throw new OutlastError('no_luck', `From ${ctx.resumeFrom().toJSON()}.`, { retry: false });
          ctx.checkpoint(new Date(0));
          ctx.progress({ message: 'held' });
          await new Promise((resolve) => ctx.signal.addEventListener('abort', resolve));
          seen.push(ctx.signal.reason.code);
        },
      },
    });
    const { id } = await (
      await handler(new Request('http://localhost/operations/undoable', { method: 'POST' }))
    ).json();
    await until(async () => (await client.get(id)).progress);
    await crashWorker();
    await expect(client.result(id)).rejects.toMatchObject({
      code: 'no_luck',
      message: 'From 1970-01-01T00:00:00.000Z.',
    });
    expect(note.mock.calls.map(([what]) => what)).toEqual(['first', 'undo first']);
    expect(seen).toEqual(['worker_lost']);
  },
);

test.concurrent('with skipTime, a sleep of 30 days passes at once, on a server of its own', async () => {
  const { client } = await open({ skipTime: true, address: undefined });
  const month = 30 * 86_400_000;
  expect(await client.result((await client.start('sleeper', month)).id)).toBeGreaterThanOrEqual(month);
});

test.concurrent('a step that does not exist is refused, with the nearest name', async () => {
  await expect(open({ steps: { nots() {} } })).rejects.toMatchObject({
    fix: expect.stringContaining('Did you mean "note"?'),
  });
});
