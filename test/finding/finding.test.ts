import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { contract } from 'outlast';
import { connect } from 'outlast/remote';
import { helperId } from '../../dist/contract/ids.js';
import { CLI } from '../cli/fixtures.js';
import { expectProblem, serve } from '../http/serve.js';
import { type Site, sitesOfThisFile } from '../support/site.js';
import { poll } from '../support/until.js';
import { nightly, plain, ship } from './app/activities/steps.js';
import { order, pages, parcels, single } from './app/workflows/operations.js';
import { found } from './found.js';

process.env.OUTLAST_LISTS_PER_SECOND = '1000';

const operations = [plain, ship, nightly, order, parcels, pages, single];
const newSite = sitesOfThisFile();
const servers: Awaited<ReturnType<typeof serve>>[] = [];
afterAll(() => Promise.all(servers.map((server) => server.close())));

async function serveSite({ client }: Site, options = {}) {
  servers.push(await serve({ client, operations, ...options }));
  return servers.at(-1)!;
}

describe('with a worker', () => {
  let site: Site;
  let client: Site['client'];
  beforeAll(async () => {
    site = await newSite({ app: 'test/finding/app', operations });
    ({ client } = site);
    await site.startWorker();
  });

  test.concurrent("a run has its start's and its contract's tags, and its children add their own", async () => {
    const api = await serveSite(site, { public: false, authorize: () => 'ada' });
    const remote = await connect({ url: api.url });
    const { id, tags } = await remote.start(order, { id: '4711' }, { tags: ['shop:eu'] });
    expect(tags).toEqual(['shop:eu', 'order:4711']);
    await client.result(id);
    const family = [id, `${id}~1`, `${id}~2`];
    expect((await client.get(`${id}~1`)).tags).toEqual([...tags, 'parcel:P4711']);
    expect((await client.get(`${id}~2`)).tags).toEqual(tags);
    expect(await found(remote, { tag: 'order:4711' }, 3)).toEqual(family);
    expect(await found(remote, { caller: 'ada' }, 3)).toEqual(family);
    expect(await found(remote, { tag: ['shop:eu', 'parcel:P4711'], caller: 'ada' }, 1)).toEqual([`${id}~1`]);
    expect(await found(remote, { parent: id }, 2)).toEqual(family.slice(1));
    expect(await found(remote, { tag: 'ada' })).toEqual([]);
    expect(await client.count({ tag: 'order:4711', operation: ship })).toBe(1);
    for (const each of family) {
      const { searchAttributes } = await client.temporal.workflow.getHandle(each).describe();
      expect(searchAttributes.OutlastIndex.join(' ')).toMatch(/^[0-9a-f]{32}( [0-9a-f]{32}){2,3}$/);
    }
  });

  test.concurrent("a map's children, and a run that a schedule starts, are found by their own tags", async () => {
    const { id } = await client.start(parcels, ['a', 'b']);
    await client.temporal.schedule.getHandle(helperId(site.settings.taskQueue, 'schedule', 'nightly')).trigger();
    expect(await found(client, { tag: 'parcel:B' }, 1)).toEqual([`${id}~2`]);
    expect(await found(client, { tag: 'region:eu' }, 1)).toEqual([expect.stringMatching(/^nightly-/)]);
  });

  test.concurrent('a retry and a resumed run inherit tags, and may add more', async () => {
    const { id } = await client.start(order, { id: 'bad', fails: true }, { tags: ['first'] });
    await site.ended(id);
    const retried = await client.retry(id, { tags: ['second'] });
    const resumed = await client.retry(id, { resume: true });
    expect([retried.tags, resumed.tags]).toEqual([
      ['first', 'order:bad', 'second'],
      ['first', 'order:bad'],
    ]);
    expect(await found(client, { tag: 'first', operation: order }, 3)).toEqual([id, retried.id, resumed.id].sort());
    expect((await site.ended(resumed.id)).error.message).toMatch('Out of stock');
  });

  test.concurrent('a run that continues keeps its first tags, and has those of its current input', async () => {
    const { id } = await client.start(pages, 1, { tags: ['book'] });
    for (const next of ['continue', 'continue', 'child', 'end'] as const) await client.signal(id, 'next', next);
    expect(await site.ended(id)).toMatchObject({ result: 3, tags: ['book', 'page:1', 'page:3'] });
    const ended = { status: 'succeeded' } as const;
    expect(await found(client, { tag: ['book', 'page:1', 'page:3'], ...ended }, 2)).toEqual([id, `${id}~1`]);
    expect(await found(client, { tag: 'page:2', ...ended })).toEqual([]);
  });

  test.concurrent('a run with no tags and no caller stores nothing for them', async () => {
    const { id } = await client.start(parcels, []);
    expect(await site.ended(id)).not.toHaveProperty('tags');
    expect(JSON.stringify(await site.history(id))).not.toContain('OutlastIndex');
  });

  test.concurrent('the CLI tags, shows, lists and counts', async () => {
    const { url } = await serveSite(site, { admin: true });
    const outlast = async (...args: string[]) =>
      (await promisify(execFile)(process.execPath, [CLI, ...args, '--url', url])).stdout;
    const id = (await outlast('start', 'plain', '1', '--tag', 'cli', '--tag', 'a, b')).trim();
    await found(client, { tag: 'cli' }, 1);
    const [status, list, count] = await Promise.all([
      outlast('status', id).catch(({ stdout }) => stdout),
      outlast('list', '--tag', 'a, b', '--since', '1h', '--id-prefix', 'plain-', '--json'),
      outlast('count', '--tag', 'cli', '--until', '1h'),
    ]);
    expect(status).toMatch(/tags +cli, a, b/);
    expect([JSON.parse(list), count]).toMatchObject([{ runs: [{ id }] }, '0\n']);
  });
});

describe('with no worker', () => {
  test.concurrent('a start that repeats or joins another leaves its tags as they are', async () => {
    const { client } = await newSite();
    for (const [operation, options] of [[plain, { idempotencyKey: 'once' }], [single]] as const) {
      const { id } = await client.start(operation, undefined, { ...options, tags: ['first'] });
      const again = await client.start(operation, undefined, { ...options, tags: ['second'] });
      expect(again).toMatchObject({ id, tags: ['first'] });
    }
  });

  test.concurrent('since includes its moment and until does not, and the case of an id matters', async () => {
    const { client } = await newSite();
    for (const id of ['Time-1', 'time-2']) await client.start(plain, 1, { id: `${id}-${client.engine.taskQueue}` });
    const [first, second] = await found(client, {}, 2);
    const { createdAt } = await client.get(second);
    expect(await found(client, { since: createdAt })).toEqual([second]);
    expect(await found(client, { until: new Date(createdAt) })).toEqual([first]);
    expect(await found(client, { since: '0001-01-01T00:00Z', until: '9999-01-01T00:00Z' })).toEqual([first, second]);
    expect(await found(client, { idPrefix: 'Time' })).toEqual([first]);
  });

  test.concurrent("users' text stays text, in a header and in a query", async () => {
    const site = await newSite();
    const { client, settings } = site;
    const api = await serveSite(site, {
      public: false,
      admin: true,
      authorize: (request) => decodeURIComponent(request.headers.get('x-user') ?? 'operator'),
    });
    const remote = await connect({ url: api.url });
    const pieces = [
      "'",
      '"',
      '\\',
      '%',
      '_',
      '*',
      '!',
      '`',
      ',',
      ' ',
      '+',
      '&',
      '\n',
      '\0',
      'é',
      '😀',
      'a',
      "' OR 'a'='a",
    ];
    const text = fc.array(fc.constantFrom(...pieces), { minLength: 1, maxLength: 3 }).map((parts) => parts.join(''));
    const texts = [...new Set([...pieces, ...fc.sample(text, { seed: 17, numRuns: 15 })])];
    const base = `${settings.taskQueue}-`;
    const ids = new Map<string, string>();
    for (const each of texts) {
      const user = await connect({ url: api.url, headers: { 'x-user': encodeURIComponent(each) } });
      const run = await user.start(plain, 1, { tags: [each] });
      expect((await client.get(run.id)).tags).toEqual([each]);
      ids.set(each, run.id);
    }
    // Only a start through Temporal itself can give a run such an id.
    const odd = texts.filter((each) => !each.includes('\0')).map((each) => base + each);
    for (const workflowId of odd) await client.temporal.workflow.start('plain', { workflowId, ...settings });
    await found(client, {}, ids.size + odd.length);

    for (const [each, id] of ids) {
      expect([await found(remote, { tag: each }), await found(remote, { caller: each })]).toEqual([[id], [id]]);
      const idPrefix = base + each;
      if (/['"\\\n\0]/.test(each)) {
        for (const name of ['idPrefix', 'parent'])
          expectProblem(
            await api.get(`/runs?${new URLSearchParams({ [name]: idPrefix })}`),
            400,
            'invalid_request',
            /quote/,
          );
        continue;
      }
      const expected = odd.filter((other) => other.startsWith(idPrefix)).sort();
      expect([await found(remote, { idPrefix }), await remote.count({ idPrefix })]).toEqual([
        expected,
        expected.length,
      ]);
      expect(await remote.count({ parent: each })).toBe(0);
    }
  });

  test.concurrent("a search fills its page, and tells nothing about another caller's runs", async () => {
    const site = await newSite();
    const seen = new Set<string>();
    const api = await serveSite(site, {
      public: false,
      authorize(request, { action, run }) {
        const user = request.headers.get('x-user');
        if (action === 'read') seen.add(run.id);
        return !run || run.caller === user ? user : false;
      },
    });
    const as = (user: string) => connect({ url: api.url, headers: { 'x-user': user } });
    const [ada, bob] = [await as('ada'), await as('bob')];
    const own: string[] = [];
    for (let round = 0; round < 3; round++) {
      for (let count = 0; count < 3; count++) await bob.start(plain, 1, { tags: ['shared', 'secret'] });
      own.unshift((await ada.start(plain, 1, { tags: ['shared', 'own'] })).id);
    }
    await found(site.client, { tag: 'shared' }, 12);

    async function pagesOf(filter, limit: number) {
      const pages = [await ada.list({ ...filter, limit })];
      while (pages.at(-1).cursor) pages.push(await ada.list({ ...filter, limit, cursor: pages.at(-1).cursor }));
      return pages.map(({ runs, cursor }) => ({ ids: runs.map(({ id }) => id), cursor }));
    }
    seen.clear();
    expect((await pagesOf({ caller: 'ada' }, 3))[0].ids).toEqual(own);
    expect([...seen]).toEqual(own);
    for (const limit of [1, 2, 3, 4]) {
      // Even the cursors are the same as if the other caller's runs did not match.
      const pages = await pagesOf({ tag: 'shared' }, limit);
      expect(pages).toEqual(await pagesOf({ tag: 'own' }, limit));
      expect(pages.flatMap(({ ids }) => ids)).toEqual(own);
      for (const probe of [{ tag: 'secret' }, { caller: 'bob' }])
        expect(await ada.list({ ...probe, limit })).toEqual({ runs: [] });
    }
    await expect(ada.count({ caller: 'bob' })).rejects.toThrow('Operator routes are off');
  });

  test.concurrent('a count needs the consent of authorize, for each operation', async () => {
    const site = await newSite();
    const authorize = (_, { action, operation }) => (action !== 'count' || operation === 'plain' ? 'ada' : false);
    const remote = await connect({ url: (await serveSite(site, { public: false, admin: true, authorize })).url });
    await remote.start(plain);
    await remote.start(parcels, []);
    await poll(async () => (await site.client.count()) === 2);
    expect(await remote.count()).toBe(1);
    await expect(remote.count({ operation: parcels })).rejects.toMatchObject({ code: 'forbidden' });
  });

  test('Run-Tags takes what curl sends, also from another origin, and OpenAPI lists it', async () => {
    const origin = 'https://shop.example';
    const api = await serveSite(await newSite(), { allowedOrigins: [origin] });
    const start = (tags: string) => api.post('/operations/plain', 1, { 'run-tags': tags });
    const utf8 = Buffer.from('müller').toString('latin1');
    expect((await start(`order:1 , two words,,a%2Cb,${utf8},order:1`)).body.tags).toEqual([
      'order:1',
      'two words',
      'a,b',
      'müller',
    ]);
    expectProblem(await start('100%'), 400, 'invalid_request', /%25/);
    const headers = { origin, 'access-control-request-method': 'POST', 'access-control-request-headers': 'run-tags' };
    const preflight = await fetch(`${api.url}/operations/plain`, { method: 'OPTIONS', headers });
    expect(preflight.headers.get('access-control-allow-headers')).toBe('run-tags');
    const { paths } = (await api.get('/openapi.json')).body;
    expect(paths['/operations/plain'].post.parameters).toContainEqual(expect.objectContaining({ name: 'Run-Tags' }));
    expect(paths['/runs'].get.parameters).toContainEqual(expect.objectContaining({ name: 'idPrefix' }));
    for (const query of ['tag=', 'caller=', 'tags=a', 'caller=a&caller=b', 'since=2030-01-01'])
      expectProblem(await api.get(`/runs?${query}`), 400, 'invalid_request');
  });

  test.concurrent('both clients refuse bad tags and filters, and say why', async () => {
    const site = await newSite();
    const many = Array.from({ length: 11 }, (_, index) => `tag${index}`);
    for (const client of [site.client, await connect({ url: (await serveSite(site)).url })]) {
      for (const [tags, says] of [
        ['order:1', 'not an array'],
        [[4711], 'not a string'],
        [[''], 'empty'],
        [['é'.repeat(65)], 'too long'],
        [many, 'there are 11'],
      ])
        await expect(client.start(plain, 1, { tags })).rejects.toThrow(says);
      await expect(client.list({ tags: ['a'] })).rejects.toMatchObject({ fix: 'Use "tag".' });
      await expect(client.list({ tag: [] })).rejects.toThrow('empty');
      await expect(client.start(ship, { parcel: 'x'.repeat(200) })).rejects.toMatchObject({ code: 'invalid_input' });
    }
    const throwing = contract({ name: 'plain', tags: (input) => [input.missing.id] });
    await expect(site.client.start(throwing, {})).rejects.toThrow('The tags of "plain" cannot be made');
    expect(() => contract({ name: 'plain', tags: ['fixed'] })).toThrow('"tags"');
  });
});
