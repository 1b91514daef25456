// examples/nestjs, as its README says to use it: from source, under ts-jest, and built, through a kill -9.
import assert from 'node:assert/strict';
import { startProcess } from '../../test/support/process.js';
import { until } from '../../test/support/until.js';
import { attempt, BIN, check, compilePage, installExample, read, run, withDev } from './project.js';

const customers = (length: number) => Array.from({ length }, (_, index) => ({ name: `c${index}`, seats: 1 }));

export async function checkNestjs(tarball: string): Promise<void> {
  const project = await check('NestJS: npm install', () => installExample('nestjs', tarball));
  assert.match(JSON.parse(read(project, 'node_modules/zod/package.json')).version, /^3\./);
  await check('NestJS: nest build', () => run(project, 'npm', 'run', 'build'));
  await check('NestJS: ts-jest, with no flag', () => {
    const { status, transcript } = attempt(project, 'npm', 'test');
    assert.equal(status, 0, transcript);
    assert.match(transcript, /Tests: +3 passed, 3 total/);
    assert.doesNotMatch(transcript, /did not exit|Warning/);
  });
  await withDev(project, async ({ url, address }) => {
    await check('NestJS: outlast dev injects a service, from source', () => {
      const input = JSON.stringify({ customers: customers(2) });
      const result = run(project, BIN, 'start', 'send-invoices', input, '--watch', '--url', url);
      assert.deepEqual(JSON.parse(result), { sent: 2, cents: 1800 });
    });
    await check('NestJS: the built app runs a job through a kill -9', () => throughKill(project, address));
  });
  await check("NestJS: the manual's code compiles", () => compilePage(project, 'docs/nestjs.md'));
}

async function throughKill(cwd: string, address: string): Promise<void> {
  const env = { TEMPORAL_ADDRESS: address, OUTLAST_TASK_QUEUE: 'built', PORT: '0' };
  const started: ReturnType<typeof startProcess>[] = [];
  const start = (...args: string[]) => started[started.push(startProcess(args, { cwd, env })) - 1]!;
  try {
    const first = start(BIN, 'worker', 'dist');
    const [, url] = await start('dist/main.js').printed(/Listening at (\S+)/);
    const response = await fetch(`${url}/invoices`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ customers: customers(40) }),
    });
    assert.equal(response.status, 202);
    const { id } = await response.json();
    const status = async () => (await fetch(`${url}/invoices/${id}`)).json();
    await until(async () => (await status()).progress?.done >= 2);
    await first.kill('SIGKILL');

    const second = start(BIN, 'worker', 'dist');
    await until(async () => (await status()).finishedAt);
    assert.deepEqual((await status()).result, { sent: 40, cents: 36_000 });
    assert.match(second.output, /Sent c39 /);
    assert.doesNotMatch(second.output, /Sent c0 |Closed the connection/);
    assert.equal(await second.kill('SIGTERM'), 0);
    await second.printed(/Closed the connection/);
  } finally {
    await Promise.all(started.map(({ kill }) => kill()));
  }
}
