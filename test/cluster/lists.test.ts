import { afterAll, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { contract } from 'outlast';
import { Pace } from '../../common/pace.js';
import { serve } from '../http/serve.js';
import { servers } from '../support/servers.js';
import { sitesOfThisFile } from '../support/site.js';
import { poll, until } from '../support/until.js';
import { GRPC, startGateway } from './gateway.js';

const idle = contract({ name: 'idle' });
const openSite = sitesOfThisFile();
const closers = [];
afterAll(() => Promise.all(closers.map((close) => close())));

/** A budget is for one address, so each gateway has its own. */
async function behindGateway() {
  const gateway = await startGateway(servers.embedded);
  closers.push(gateway.close);
  const { client } = await openSite({ address: gateway.address });
  const lists = () => gateway.calls.filter(({ method }) => method === 'ListWorkflowExecutions').length;
  return { gateway, client, lists };
}

test('a pace keeps its order, and no span of time has more turns than its rate and one burst', () => {
  const gaps = fc.array(fc.oneof(fc.constant(0), fc.nat(3000)), { maxLength: 60 });
  const property = fc.property(
    fc.integer({ min: 1, max: 50 }),
    fc.integer({ min: 1, max: 10 }),
    gaps,
    (rate, burst, gapsMs) => {
      const pace = new Pace(rate, burst);
      let nowMs = 0;
      const turns = gapsMs.map((gapMs) => (nowMs += gapMs) + pace.take(nowMs));
      expect(turns).toEqual(turns.toSorted((a, b) => a - b));
      const isTooMany = (fromMs, first) =>
        turns.some((toMs, last) => last >= first && last - first + 1 > burst + ((toMs - fromMs) * rate) / 1000 + 1e-6);
      expect(turns.some(isTooMany)).toBe(false);
      expect(new Pace(rate, burst).take(nowMs)).toBe(0);
    },
  );
  fc.assert(property, { seed: 1 });
});

test.concurrent("many callers share list calls, and none sees another's runs", async () => {
  const { client, lists } = await behindGateway();
  const authorize = (request, { run }) => {
    const name = request.headers.get('x-name');
    return (!run || run.caller === name) && name;
  };
  const api = await serve({ operations: [idle], client, authorize });
  closers.push(api.close);
  const names = ['ada', 'bo'];
  const ids = [];
  for (const name of names) ids.push((await api.post('/operations/idle', {}, { 'x-name': name })).body.id);
  await poll(async () => (await client.list()).runs.length === 2);

  const [before, startedMs] = [lists(), performance.now()];
  const get = (path, index) => api.get(path, { 'x-name': names[index % 2] });
  const many = (path) => Promise.all(Array.from({ length: 150 }, (_, index) => get(path, index)));
  const [pages, latest] = await Promise.all([many('/runs'), many('/operations/idle/latest')]);
  expect(pages.map(({ body }) => body.runs.map(({ id }) => id))).toEqual(pages.map((_, index) => [ids[index % 2]]));
  expect(new Set(latest.map(({ body }) => body.error.message))).toEqual(
    new Set(['No run of "idle" has succeeded yet.']),
  );
  expect(lists() - before).toBeLessThanOrEqual(10 + (5 * (performance.now() - startedMs)) / 1000);
});

test.concurrent('a caller never gets a page that was asked for before its own request', async () => {
  const { gateway, client, lists } = await behindGateway();
  let later;
  gateway.alter = (method, response) => {
    if (method === 'ListWorkflowExecutions') later ??= client.list();
    return response;
  };
  await client.list();
  await later;
  expect(lists()).toBe(2);
});

test.concurrent('a caller that gives up does not end the list of another, and each gets its own copy', async () => {
  const { client, lists } = await behindGateway();
  const { id } = await client.start(idle);
  await poll(async () => (await client.list()).runs[0]);
  const [before, stop] = [lists(), new AbortController()];
  const outcomes = Promise.allSettled([client.list({ signal: stop.signal }), client.list(), client.list()]);
  stop.abort();
  const [first, second, third] = await outcomes;
  expect([first.status, second.value.runs[0].id, lists() - before]).toEqual(['rejected', id, 1]);
  expect(second.value.runs[0]).not.toBe(third.value.runs[0]);
});

test.concurrent('a list that Temporal limits is sent again a few times only', async () => {
  const { gateway, client, lists } = await behindGateway();
  gateway.refuse = () => ({ code: GRPC.exhausted, message: 'namespace rate limit exceeded' });
  await expect(client.list()).rejects.toMatchObject({ code: 'unavailable' });
  expect(lists()).toBeLessThanOrEqual(5);
});

test.concurrent('lists that would wait too long are refused, and closing ends the others', async () => {
  const { client } = await behindGateway();
  const errors = [];
  const lists = Array.from({ length: 200 }, (_, index) =>
    client.list({ operation: `op-${index}` }).catch((error) => errors.push(error)),
  );
  expect(await until(() => errors[0])).toMatchObject({
    code: 'unavailable',
    fix: expect.stringMatching(/OUTLAST_LISTS_PER_SECOND/),
  });
  await client.close();
  await Promise.all(lists);
  expect(errors.at(-1).code).toBe('client_closed');
});

test('a budget that is not a number is refused', async () => {
  const { client } = await behindGateway();
  process.env.OUTLAST_LISTS_PER_SECOND = 'many';
  const listing = client.list();
  delete process.env.OUTLAST_LISTS_PER_SECOND;
  await expect(listing).rejects.toMatchObject({
    code: 'invalid_option',
    message: expect.stringMatching(/cannot be "many"/),
  });
});
