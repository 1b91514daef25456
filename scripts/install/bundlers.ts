// A web handler is bundled with no settings, and the bundle runs a task. The AWS SDK is first missing, then installed.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { startProcess } from '../../test/support/process.js';
import { attempt, check, newFolder, run, withDev } from './project.js';

const FILES = {
  'package.json': '{ "private": true, "type": "module" }',
  'activities/double.js': `
    import { task } from 'outlast/activities';
    import { z } from 'zod';
    export const double = task({ name: 'double', input: z.number() }, (n) => 2 * n);`,
  'try-outlast.js': `
    import { connect } from 'outlast/client';
    import { createHandler } from 'outlast/http';
    import { double } from './activities/double.js';

    export async function tryOutlast() {
      const handler = createHandler({ operations: [double], public: true });
      const get = (path, init) => handler(new Request('http://localhost' + path, init));
      const response = await get('/operations/double', { method: 'POST', body: '21', headers: { prefer: 'wait=60' } });
      const client = await connect({ storage: 's3://bucket/files' });
      const upload = await client.upload(new Blob(['a,b']), { name: 'a.csv' }).catch((error) => error);
      const { paths } = await (await get('/openapi.json')).json();
      await Promise.all([client.close(), handler.close()]);
      return { result: await response.json(), described: '/operations/double' in paths, s3: upload.type ?? upload.fix };
    }`,
  'main.js': `
    import { tryOutlast } from './try-outlast.js';
    tryOutlast().then((outcome) => console.log(JSON.stringify(outcome)));`,
  'app/route.js': `
    import { tryOutlast } from '../try-outlast.js';
    export const POST = async () => Response.json(await tryOutlast());`,
};

type Env = Record<string, string>;

export async function checkBundlers(tarball: string): Promise<void> {
  const project = newFolder('bundlers', FILES);
  run(project, 'npm', 'install', tarball, 'zod', 'esbuild', 'vite@8', 'next@16', 'react', 'react-dom');
  // It takes every write, which is enough to show that the bundle holds a working SDK.
  const s3 = createServer((request, response) => request.resume().on('end', () => response.end()));
  await once(s3.listen(0, '127.0.0.1'), 'listening');
  try {
    await withDev(project, async (dev) => {
      const env = {
        TEMPORAL_ADDRESS: dev.address,
        AWS_ENDPOINT_URL_S3: `http://127.0.0.1:${(s3.address() as AddressInfo).port}`,
        AWS_ACCESS_KEY_ID: 'test',
        AWS_SECRET_ACCESS_KEY: 'test',
      };
      async function bundleEach(when: string, s3: string): Promise<void> {
        for (const [name, bundleAndRun] of Object.entries(BUNDLERS)) {
          await check(`${name}, ${when} the AWS SDK`, async () =>
            assert.deepEqual(await bundleAndRun(project, env), { result: 42, described: true, s3 }),
          );
        }
      }
      await bundleEach('without', 'Run: npm install @aws-sdk/client-s3');
      run(project, 'npm', 'install', '@aws-sdk/client-s3');
      await bundleEach('with', 'text/csv');
    });
  } finally {
    s3.close();
  }
}

const BUNDLERS: Record<string, (project: string, env: Env) => Promise<unknown>> = {
  'esbuild, ESM': (project, env) => esbuild(project, env, 'esm', 'main.mjs'),
  'esbuild, CommonJS': (project, env) => esbuild(project, env, 'cjs', 'main.cjs'),
  "Vite's server build": (project, env) => {
    build(project, 'vite', 'build', '--ssr', 'main.js');
    return runScript(project, 'dist/main.js', env);
  },
  'Next.js, Turbopack': (project, env) => next(project, env),
  'Next.js, webpack': (project, env) => next(project, env, '--webpack'),
};

function build(project: string, tool: string, ...args: string[]): void {
  const { status, stdout, stderr, transcript } = attempt(project, `node_modules/.bin/${tool}`, ...args);
  assert.equal(status, 0, transcript);
  assert.doesNotMatch(stdout + stderr, /warning|not found|critical dependency/i);
}

async function runScript(cwd: string, file: string, env: Env): Promise<unknown> {
  const options = { cwd, env: { ...process.env, ...env }, timeout: 120_000 };
  return JSON.parse((await promisify(execFile)(process.execPath, [file], options)).stdout);
}

/** The bundle runs in a folder with no node_modules, as on AWS Lambda. */
async function esbuild(project: string, env: Env, format: string, file: string): Promise<unknown> {
  build(
    project,
    'esbuild',
    'main.js',
    '--bundle',
    '--minify',
    '--platform=node',
    `--format=${format}`,
    `--outfile=out/${file}`,
  );
  const alone = newFolder('bundle alone');
  cpSync(join(project, 'out', file), join(alone, file));
  try {
    return await runScript(alone, file, env);
  } finally {
    rmSync(alone, { recursive: true });
  }
}

async function next(project: string, env: Env, ...flags: string[]): Promise<unknown> {
  rmSync(join(project, '.next'), { recursive: true, force: true });
  build(project, 'next', 'build', ...flags);
  const args = ['node_modules/.bin/next', 'start', '--port', '0', '--hostname', '127.0.0.1'];
  const server = startProcess(args, { cwd: project, env });
  try {
    const [, url] = await server.printed(/(http:\/\/127\.0\.0\.1:\d+)[^]*Ready/);
    return await (await fetch(url!, { method: 'POST' })).json();
  } finally {
    await server.kill();
  }
}
