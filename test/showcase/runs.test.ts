import { resolve } from 'node:path';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { countPrimes } from '../../examples/showcase/activities/count-primes.js';
import { importCsv } from '../../examples/showcase/workflows/import-csv.js';
import { openSite, type Site } from '../support/site.js';

let site: Site;
let worker;
beforeAll(async () => {
  site = await openSite({ app: 'examples/showcase' });
  const preload = `--import ${JSON.stringify(resolve('test/showcase/stalled-disk.js'))}`;
  worker = await site.startWorker({}, { NODE_OPTIONS: preload, STALL_AT: '2000000' });
});
afterAll(() => site.close());

async function startImport(bytes, input = {}) {
  const file = await site.client.upload(bytes, { name: 'people.csv' });
  return (await site.client.start(importCsv, { file, ...input })).id;
}

async function imported(id) {
  const result = await site.client.result(id);
  return { ...result, lines: await text(await site.client.download(id, result.output)) };
}

const jsonLines = (rows) => rows.map((row) => `${JSON.stringify(row)}\n`).join('');

describe('count-primes', () => {
  test.concurrent.each([
    [0, 0],
    [2, 0],
    [3, 1],
    [26, 9],
    [1e7, 664_579],
  ])('below %d there are %d', async (below, count) => {
    const run = await site.client.start(countPrimes, { below });
    expect(await site.client.result(run.id)).toEqual({ count });
  });

  test('refuses a number past its limit', () =>
    expect(site.client.start(countPrimes, { below: 1e12 + 1 })).rejects.toMatchObject({ code: 'invalid_input' }));

  test('shows progress and hears a cancel while it sieves', async () => {
    const { id } = await site.client.start(countPrimes, { below: 1e12 });
    await site.runWhere(id, (run) => run.progress?.done > 0);
    await site.client.cancel(id);
    expect((await site.ended(id)).status).toBe('canceled');
  });
});

describe('import-csv', () => {
  test('gives the count, the columns and a file, and notes what it assumed', async () => {
    expect(await imported(await startImport('Staff\nid\tname\n007\tBond, J.\n', { delimiter: 'tab' }))).toEqual({
      rows: 1,
      columns: ['id', 'name'],
      output: expect.objectContaining({ name: 'people.jsonl', type: 'application/jsonl' }),
      notes: [expect.stringMatching(/^Line 2 was taken as the header/)],
      lines: '{"id":"007","name":"Bond, J."}\n',
    });
  });

  test('fails on a bad file with no second attempt', async () => {
    const id = await startImport('a,b\n1,2\n3,4\n5,6,7\n');
    expect((await site.ended(id)).error).toMatchObject({
      code: 'invalid_csv',
      message: expect.stringMatching(/^Line 4/),
    });
    const { events } = await site.history(id);
    expect(events.flatMap((event) => event.activityTaskStartedEventAttributes?.attempt ?? [])).toEqual([1, 1]);
  });

  test('resumes mid-file after kill -9, with no row lost or doubled', async () => {
    const rows = Array.from({ length: 40_000 }, (_, n) => ({ n: `${n}`, text: `😀 line\r\nand "line" ${n}\nend` }));
    const lines = rows.map((row) => `${row.n};"${row.text.replaceAll('"', '""')}"\r\n`);
    const bytes = Buffer.from(`\ufeffn;text\r\n${lines.join('')}`, 'utf16le');
    const id = await startImport(bytes);
    await site.runWhere(id, (run) => run.progress?.done > 2e6);
    await worker.kill('SIGKILL');

    const next = await site.startWorker();
    const result = await imported(id);
    expect(result.rows).toBe(rows.length);
    expect(result).not.toHaveProperty('notes');
    expect(result.lines === jsonLines(rows)).toBe(true);
    const [, offset] = await next.printed(new RegExp(`Resuming at byte (\\d+) of ${bytes.length}`));
    expect(Number(offset)).toBeGreaterThan(1e6);
    expect(Number(offset)).toBeLessThan(bytes.length);
  });
});
