import { appendFileSync, cpSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { describe, expect, test } from '@jest/globals';
import { contract } from 'outlast';
import { z } from 'zod';
import { hasStayed } from '../deploys/versions.js';
import { type Site, sitesOfThisFile } from '../support/site.js';
import { CLI, outlast, writeShop } from './project.js';

const openSite = sitesOfThisFile();
const BUILD = '.outlast/build';
const READ = ['beside the source', 84, 'bonjour', 'src', 'TypeScript', 'a-secret-of-the-app'];
const LOOKED = {
  types: 'Repo,String,Number,String,Object,Object,Object,Object',
  fields: [],
  html: '<b>Ada</b>',
  line: '14',
};

/** No compiler can be loaded, and neither HOME nor the temporary folder can be used. scripts/install/ also drops root. */
const LOCKED_DOWN = {
  NODE_OPTIONS: `${process.env.NODE_OPTIONS} --require ${JSON.stringify(resolve('test/build/no-compilers-main.cjs'))}`,
  HOME: undefined,
  TMPDIR: join(CLI, 'not-a-folder'),
};

async function build(project: string): Promise<string> {
  const { code, output } = await outlast(['build', project, '--json']);
  expect({ code, output }).toMatchObject({ code: 0 });
  expect(output.match(/^note: \S+/gm)).toEqual(['note: activities/plugins.ts']);
  return JSON.parse(/^\{.*/m.exec(output)![0]).version;
}

/** The project is built in one folder and run from another, as in an image. */
async function builtShop(type: string) {
  const site = await openSite();
  const version = await build(writeShop(join(site.folder, 'ci'), type));
  const project = join(site.folder, 'deployed');
  renameSync(join(site.folder, 'ci'), project);
  return { site, project, version, built: join(project, BUILD) };
}

async function startWorker(site: Site, app: string, env: object = LOCKED_DOWN) {
  const worker = site.startProcess([CLI, 'worker', app], env);
  await worker.printed(/The worker is ready/);
  return worker;
}

async function waitingRun(site: Site): Promise<string> {
  const { id } = await site.client.start(contract({ name: 'files', signals: { go: z.any() } }));
  await site.runWhere(id, ({ status }) => status === 'waiting');
  return id;
}

async function expectShopWorks(site: Site, project: string, id: string) {
  await site.client.signal(id, 'go');
  const { stack, ...rest } = (await site.client.result(id)) as { stack: string };
  expect(rest).toEqual({ doubled: 4, here: READ, apart: READ });
  expect(stack).toContain(`${join(project, 'src/workflows/files.ts')}:9:`);
  const look = await site.client.start(contract({ name: 'look' }));
  expect(await site.client.result(look.id)).toEqual({
    price: [5, 'Number', 'String', 'Object'],
    inWorker: LOOKED,
    isolated: LOOKED,
  });
}

let shared: ReturnType<typeof builtShop> | undefined;
const moduleShop = () => (shared ??= builtShop('module'));

/** A copy of the built project that a test may change. */
async function copyOfShop(name: string) {
  const { site, project } = await moduleShop();
  const copy = join(site.folder, name);
  cpSync(project, copy, { recursive: true, verbatimSymlinks: true });
  return { project: copy, built: join(copy, BUILD) };
}

test.concurrent('worker, serve and check run a moved build with no compiler, HOME or temporary folder', async () => {
  const { site, project, built } = await moduleShop();
  const server = site.startProcess([CLI, 'serve', built, '--port', '0'], LOCKED_DOWN);
  const worker = await startWorker(site, built);
  const id = await waitingRun(site);
  const checked = await outlast(['check', built, '--json'], { env: { ...site.env, ...LOCKED_DOWN } });
  expect(checked).toMatchObject({ code: 0, output: expect.stringContaining('"broken":[]') });
  await expectShopWorks(site, project, id);

  const [, url] = await server.printed(/ready at (http:[^\s"]+)/);
  const response = await fetch(`${url}/operations/look`, { method: 'POST', headers: { prefer: 'wait=60' } });
  expect(await response.json()).toMatchObject({ inWorker: LOOKED });
  expect(worker.output).not.toMatch(/"level":"(warn|error)"|Warning/);
  expect(await worker.kill('SIGTERM')).toBe(0);
});

test.concurrent('a build has the version of its source, and createWorker runs it and earlier code', async () => {
  const { site, project, built, version } = await builtShop('commonjs');
  // The guard itself works: the source cannot be run under it.
  const guarded = await outlast(['worker', project], { env: { ...site.env, ...LOCKED_DOWN } });
  expect(guarded.output).toContain('A compiler was loaded');

  const source = await startWorker(site, project, {});
  const earlier = await waitingRun(site);
  expect(readdirSync(site.settings.storage, { recursive: true }).join()).toContain(`code/${version}`);
  await source.kill('SIGTERM');

  const file = join(project, 'src/workflows/files.ts');
  writeFileSync(file, readFileSync(file, 'utf8').replace('double(2)', 'double(1 + 1)'));
  expect(await build(project)).not.toBe(version);
  const env = { ...LOCKED_DOWN, GREETING: 'a-secret-of-the-app' };
  const worker = site.startProcess([resolve('test/support/worker-main.js'), JSON.stringify({ app: built })], env);
  await worker.printed(/worker ready/);
  await site.client.signal(earlier, 'go');
  expect(await site.client.result(earlier)).toMatchObject({ doubled: 4, apart: READ });
  expect(await hasStayed(site, earlier)).toBe(true);
  await expectShopWorks(site, project, await waitingRun(site));
});

test.concurrent('a build holds no secret, and its version no path of the machine', async () => {
  const { built, site } = await moduleShop();
  for (const name of readdirSync(built)) expect(readFileSync(join(built, name), 'latin1')).not.toContain('a-secret');
  const stored = readFileSync(join(built, 'stored-code.txt'), 'utf8');
  // Webpack names a variable after the path that it imports. Here, the path to Outlast leaves the project by "..".
  for (const path of [site.folder, resolve('.')])
    expect(stored).not.toMatch(new RegExp(`[ ("']${path.replace(/\W/g, '.')}`));
});

describe('a build is refused', () => {
  const edit = (file: string, from: string | RegExp, to: string) =>
    writeFileSync(file, readFileSync(file, 'utf8').replace(from, to));
  const MANIFEST = `${BUILD}/outlast-build.json`;
  const cases: [string, (at: (path: string) => string) => void, string][] = [
    ['a changed step', (at) => appendFileSync(at('src/activities/files.ts'), ' '), 'activities/files.ts has changed'],
    [
      'a changed workspace package',
      (at) => appendFileSync(at('packages/shared/index.ts'), ' '),
      'shared/index.ts has changed',
    ],
    [
      'a changed base tsconfig',
      (at) => appendFileSync(at('tsconfig.base.json'), ' '),
      'tsconfig.base.json has changed',
    ],
    ['a new file', (at) => writeFileSync(at('src/workflows/new.ts'), ''), 'workflows/new.ts is new'],
    ['a removed file', (at) => rmSync(at('src/locales/fr.ts')), 'locales/fr.ts is gone'],
    ['no source', (at) => rmSync(at('src'), { recursive: true }), 'which is not there'],
    ['another Outlast', (at) => edit(at(MANIFEST), /"outlast": "/, '$&9'), 'was made by Outlast 9'],
    ['another SDK', (at) => edit(at(MANIFEST), /"sdk": "/, '$&9'), "was made for Temporal's SDK 9"],
    ['a cut manifest', (at) => edit(at(MANIFEST), /\}\s*$/, ''), 'is damaged: outlast-build.json is not JSON'],
    ['an empty manifest', (at) => writeFileSync(at(MANIFEST), 'null'), 'is damaged: outlast-build.json'],
    ['changed code', (at) => appendFileSync(at(`${BUILD}/outlast-modules.json`), ' '), 'is damaged'],
    ['no manifest', (at) => rmSync(at(MANIFEST)), 'is not a build: it has no outlast-build.json'],
    ['no folder', (at) => rmSync(at(BUILD), { recursive: true }), 'is not a build: it does not exist'],
  ];

  async function expectRefused(args: string[], message: string, env = {}) {
    const { site } = await moduleShop();
    const { code, output } = await outlast(args, { env: { ...site.env, ...env } });
    expect(output).toMatch(/^error: .*\n {2}fix: .*\n$/);
    expect(output).toContain(message);
    expect(code).toBe(1);
  }

  // `serve` decides as `worker` does, and has loaded much less by then.
  test.concurrent.each(cases)('with %s', async (name, change, message) => {
    const { project, built } = await copyOfShop(name);
    change((path) => join(project, path));
    await expectRefused(['serve', built, '--port', '0'], message);
  });

  test.concurrent('if a package in its bundle has been upgraded', async () => {
    const { project, built } = await copyOfShop('upgraded');
    rmSync(join(project, 'node_modules/zod'));
    cpSync(resolve('node_modules/zod-3.25/package.json'), join(project, 'node_modules/zod/package.json'));
    await expectRefused(['serve', built, '--port', '0'], 'is installed');
  });

  test.concurrent("if the environment changes a step's options", async () => {
    const { built } = await moduleShop();
    await expectRefused(['serve', built, '--port', '0'], '"apart" in activities/files.ts had other', {
      STEP_TIMEOUT: '5m',
    });
  });

  test.concurrent('by a worker, if its workflow bundle is damaged', async () => {
    const { built } = await copyOfShop('damaged bundle');
    appendFileSync(join(built, 'workflows.txt'), ' ');
    await expectRefused(['worker', built], 'is damaged: workflows.txt has been changed');
  });

  test.concurrent('by dev, and is not written over other files', async () => {
    const { project, built } = await moduleShop();
    await expectRefused(['dev', built], "needs the app's source");
    await expectRefused(['build', project, '--out', join(project, 'src')], 'holds other files than a build');
  });
});
