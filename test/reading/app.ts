import { OutlastError } from 'outlast';
import { createTestApp } from 'outlast/testing';
import { digestOf } from '../../storage/hash.js';
import { servers } from '../support/servers.js';
import { poll, until } from '../support/until.js';
import { refunds, talk } from './app/workflows/operations.js';

export const operations = [talk, refunds];

/** A test app whose step emits what a test tells it to. */
export async function openApp() {
  const attempts = new Map();
  const speak = (_, ctx) => new Promise((end, fail) => attempts.set(ctx.runId, { ctx, end, fail }));
  const { client, close } = await createTestApp({
    app: 'test/reading/app',
    address: servers.embedded,
    steps: { speak },
  });

  return {
    client,
    close,
    async talk() {
      const run = await client.start(talk);
      const attempt = () => until(() => attempts.get(run.id));
      return {
        ...run,
        async say(...values) {
          const { ctx } = await attempt();
          for (const value of values) await ctx.emit(value);
        },
        /** Fails the attempt, so that the next one withdraws what it said. */
        async repeat() {
          const { fail } = await attempt();
          attempts.delete(run.id);
          fail(new OutlastError('busy', 'Again.', { retryAfter: 1 }));
        },
        async end() {
          (await attempt()).end();
          await client.result(run.id);
        },
      };
    },
    async damageStream(id: string) {
      const { store, root } = client.engine.storage;
      for await (const { key } of store.list(`${root}runs/${digestOf(id)}/stream/`))
        await store.put(key, Buffer.from('?'));
    },
    /** Starts a run, and waits for the questions of its first round. */
    async ask(...rounds) {
      const run = await client.start(refunds, rounds);
      const questions = await poll(() =>
        client.questions(run.id).then((all) => all.length === rounds[0].length && all),
      );
      return { ...run, questions };
    },
  };
}

/** Reads into `events` in the background. */
export function reading(stream) {
  const events = [];
  const ended = (async () => {
    for await (const event of stream) events.push(event);
    return events;
  })();
  ended.catch(() => {});
  return { events, ended, has: (count: number) => until(() => events.length >= count) };
}
