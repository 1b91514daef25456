// The decisions of a bulk action, over a list that a test can change between pages. operating.test.ts has real runs.
import { expect, test } from '@jest/globals';
import { applyBulk } from '../../client/remote/bulk-apply.js';
import { planBulk } from '../../client/remote/bulk-plan.js';
import { bulkNotes, bulkQuestion, bulkTally } from '../../client/remote/bulk-text.js';
import { OutlastError } from '../../contract/errors/outlast-error.js';

const at = (second: number) => new Date(Date.UTC(2030, 0) + second * 1000).toISOString();
const many = (count: number, status: string) =>
  Array.from({ length: count }, (_, index) => run(`r${index}`, status, index));
const idsOf = ({ runs }) => runs.map(({ id }) => id);

function run(id: string, status: string, second: number, more = {}) {
  const finishedAt = ['succeeded', 'failed', 'canceled'].includes(status) ? at(second + 1) : undefined;
  return { id, operation: 'order', status, createdAt: at(second), finishedAt, place: second, ...more };
}

/** Pages as Temporal does: newest first, and a cursor is a place in that order. */
function listOf(runs, afterPage = () => {}) {
  return {
    async list({ status, since = 0, limit, cursor = 'Infinity' }) {
      const rest = runs
        .filter((each) => !status || status === (each.finishedAt ? each.status : 'unfinished'))
        .filter((each) => new Date(each.createdAt) >= since && each.place < Number(cursor))
        .sort((a, b) => b.place - a.place);
      const page = structuredClone(rest.slice(0, limit));
      afterPage();
      return { runs: page, cursor: rest.length > limit ? String(page.at(-1).place) : undefined };
    },
  };
}

test('a plan has each run once, although runs end, begin and move to the front while it is read', async () => {
  const runs = many(650, 'running');
  let pages = 0;
  const client = listOf(runs, () => {
    runs.push(run(`new${++pages}`, 'running', 1000 + pages));
    if (pages > 1) return;
    runs[0].place = runs[649].place = 900;
    Object.assign(runs[1], run('r1', 'succeeded', 1));
  });
  const ids = idsOf(await planBulk(client, 'cancel', {}));
  expect(ids.filter((id) => id.startsWith('r'))).toEqual(idsOf({ runs: many(650, '') }).filter((id) => id !== 'r1'));
});

test('a retry leaves out what would do the same work twice, and says so', async () => {
  const client = listOf([
    run('by-hand', 'failed', 0),
    run('its-retry', 'succeeded', 10, { retryOf: 'by-hand' }),
    run('first', 'failed', 1),
    run('second', 'failed', 11, { retryOf: 'first' }),
    run('parent', 'failed', 2),
    run('child', 'failed', 3, { parentId: 'parent' }),
    run('orphan', 'failed', 4, { parentId: 'its-retry' }),
    run('replaced', 'canceled', 5, { supersededBy: 'parent' }),
  ]);
  const plan = await planBulk(client, 'retry', {});
  expect(idsOf(plan)).toEqual(['parent', 'orphan', 'second']);
  expect(bulkQuestion(plan)).toBe('Retry 3 failed runs?');
  expect(bulkNotes(plan)[1]).toBe('Left out: 2 already retried, 1 whose parent also matches.');
  expect(await planBulk(client, 'retry', { status: 'canceled' })).toMatchObject({
    runs: [],
    leftOut: { superseded: 1 },
  });
  await expect(planBulk(client, 'retry', { status: 'succeeded' })).rejects.toMatchObject({ code: 'invalid_request' });
});

test('the search for retries is bounded, and the plan says when it was cut short', async () => {
  const later = { runs: many(200, 'succeeded'), cursor: 'endless' };
  const client = { list: async ({ status }) => (status ? { runs: many(1, 'failed') } : later) };
  expect(bulkNotes(await planBulk(client, 'retry', {})).at(-1)).toMatch(/^Only 20,000 later runs were searched/);
});

test('a cancel takes queued runs first, and a resume only paused ones', async () => {
  const client = listOf([
    run('paused', 'waiting', 0, { waitingFor: [{ kind: 'resume' }] }),
    run('going', 'canceling', 1),
    run('queued', 'queued', 2),
  ]);
  expect(idsOf(await planBulk(client, 'cancel', {}))).toEqual(['queued', 'paused']);
  expect(idsOf(await planBulk(client, 'resume', {}))).toEqual(['paused']);
});

test('each failure is reported and the rest go on, unless the server is gone or someone stops it', async () => {
  const plan = { action: 'cancel', runs: many(100, 'running') };
  async function cancel(id) {
    if (id.endsWith('7')) throw new OutlastError('forbidden', 'No.');
    return { status: id === 'r0' ? 'succeeded' : 'canceling' };
  }
  const all = await applyBulk({ cancel }, plan);
  expect(bulkTally('cancel', all)).toBe('89 canceled, 1 no longer needed it, 10 failed');
  expect(all.failures[0]).toEqual({ id: 'r7', error: { code: 'forbidden', message: 'No.' } });

  const gone = await applyBulk({ cancel: () => Promise.reject(new OutlastError('unavailable', 'Gone.')) }, plan);
  expect(gone.failures.length).toBeLessThan(12);
  expect(gone.remaining).toBe(100 - gone.failures.length);

  const abort = new AbortController();
  let sent = 0;
  const stopping = { cancel: async () => (++sent === 10 && abort.abort(), { status: 'canceling' }) };
  expect(await applyBulk(stopping, plan, { signal: abort.signal })).toMatchObject({ done: 10, remaining: 90 });
  expect(sent).toBe(10);
});
