// Does what a newcomer does, in empty folders outside the checkout. The git URL gives the last commit, not the work tree.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { startProcess } from '../test/support/process.js';

const ROOT = join(import.meta.dirname, '..');
const BIN = 'node_modules/.bin/outlast';
const TSC = join(ROOT, 'node_modules/typescript/bin/tsc');
const ENTRY_POINTS = Object.keys(JSON.parse(read(ROOT, 'package.json')).exports)
  .filter((path) => path !== './package.json')
  .map((path) => `outlast${path.slice(1)}`);

// `npm run` hands down the checkout's settings and its node_modules/.bin, which a user does not have.
for (const name of Object.keys(process.env)) {
  if (/^(npm_(package|lifecycle|config_local_prefix)|OUTLAST_(URL|API_KEY))/.test(name)) delete process.env[name];
}
process.env.PATH = process.env.PATH!.replaceAll(`${join(ROOT, 'node_modules/.bin')}:`, '');
process.env.npm_config_prefer_offline = 'true';

function read(...path: string[]): string {
  return readFileSync(join(...path), 'utf8');
}

function attempt(cwd: string, command: string, ...args: string[]) {
  const { status, stdout, stderr, error } = spawnSync(command, args, { cwd, encoding: 'utf8', timeout: 900_000 });
  return { status, stdout, stderr, story: `${[command, ...args].join(' ')}\n${error ?? ''}${stdout}${stderr}` };
}

function run(cwd: string, command: string, ...args: string[]): string {
  const { status, stdout, story } = attempt(cwd, command, ...args);
  assert.equal(status, 0, story);
  return stdout;
}

async function check<T>(what: string, work: () => T): Promise<Awaited<T>> {
  const began = Date.now();
  const value = await work();
  console.log(`ok  ${what} (${Math.round((Date.now() - began) / 1000)} s)`);
  return value;
}

function newFolder(name: string, files: Record<string, string | Buffer> = {}): string {
  const folder = join(scratch, name);
  mkdirSync(folder);
  for (const [file, content] of Object.entries(files)) writeFileSync(join(folder, file), content);
  return folder;
}

function install(name: string, source: string): string {
  const folder = newFolder(name);
  run(folder, 'npm', 'install', '--prefix', '.', source);
  const shipped = join(folder, 'node_modules/outlast');
  const top = readdirSync(shipped).filter((entry) => entry !== 'node_modules');
  assert.deepEqual(top.sort(), ['LICENSE', 'README.md', 'dist', 'package.json', 'template']);
  assert.match(JSON.parse(read(shipped, 'dist/contract/errors.js.map')).sourcesContent[0], /class OutlastError/);
  return folder;
}

function loadEntryPoints(folder: string): void {
  for (const [type, load] of Object.entries({ module: 'await import', commonjs: 'require' })) {
    const code = `for (const name of ${JSON.stringify(ENTRY_POINTS)}) console.log(Object.keys(${load}(name)).length > 0)`;
    assert.equal(run(folder, 'node', `--input-type=${type}`, '-e', code), 'true\n'.repeat(ENTRY_POINTS.length));
  }
}

/** Without skipLibCheck, under which a type that is missing silently becomes `any`. Other packages' faults are theirs. */
function compileEntryPoints(app: string): void {
  const file = join(app, 'entry-points.mts');
  writeFileSync(file, ENTRY_POINTS.map((name, index) => `export * as entry${index} from '${name}';\n`).join(''));
  const { stdout } = attempt(app, 'node', TSC, '--strict', '--skipLibCheck', 'false', '--listFiles');
  rmSync(file);
  assert.match(stdout, /workflows\/publish\.ts$/m);
  const errors = stdout.split('\n').filter((line) => /error TS/.test(line));
  const ours = errors.filter((line) => !/^node_modules\/(?!outlast\/dist\/)/.test(line));
  assert.deepEqual(ours, []);
}

async function useApp(name: string, app: string): Promise<void> {
  await check(`${name}: outlast dev, and outlast start --watch`, async () => {
    const dev = startProcess([BIN, 'dev', '--port', '0', '--temporal-port', '0', '--ui-port', '0'], { cwd: app });
    try {
      const [, url] = await dev.printed(/HTTP API +(\S+)/, 600_000);
      const result = run(app, BIN, 'start', 'report', '{"pages":2}', '--watch', '--url', url!);
      assert.deepEqual(JSON.parse(result), { pages: 2 });
    } finally {
      await dev.kill('SIGTERM');
    }
  });
  await check(`${name}: npm test`, () => assert.match(run(app, 'npm', 'test'), /\bpass [1-9]/));
}

function initKeepsFiles(outlast: string, tarball: string): void {
  const manifest = '{\r\n\t"scripts": { "test": "mine" },\r\n\t"devDependencies": { "zod": "4.2.0" }\r\n}\r\n';
  const folder = newFolder('lived in', { 'package.json': manifest, 'tsconfig.json': '// mine' });
  const init = () => JSON.parse(run(folder, outlast, 'init', '--from', tarball, '--no-install', '--json'));
  assert.deepEqual(init().extended, ['package.json']);
  const extended = read(folder, 'package.json');
  const { scripts, dependencies, devDependencies } = JSON.parse(extended);
  assert.deepEqual(
    [scripts.test, devDependencies.zod, dependencies],
    ['mine', '4.2.0', { outlast: `file:${tarball}` }],
  );
  assert.match(extended, /^\{\r\n\t"/);

  writeFileSync(join(folder, 'activities/report.ts'), '// mine');
  assert.deepEqual(init().created, []);
  const after = ['tsconfig.json', 'activities/report.ts', 'package.json'].map((name) => read(folder, name));
  assert.deepEqual(after, ['// mine', '// mine', extended]);
}

function initRefuses(outlast: string): void {
  function refuses(folder: string, why: RegExp, ...args: string[]): void {
    const before = readdirSync(folder);
    const { status, stderr, story } = attempt(folder, outlast, 'init', ...args);
    assert.equal(status, 1, story);
    assert.match(stderr, /^error: .*\n {2}fix: .*\n$/);
    assert.match(stderr, why);
    assert.deepEqual(readdirSync(folder), before);
  }
  const folder = newFolder('refused', { file: '' });
  refuses(folder, /cannot be made/, 'file');
  refuses(folder, /cannot be made/, 'file/app');
  refuses(folder, /neither a git URL nor a tarball/, '--from', 'latest');
  const manifests = ['', '{\n"a": }', 'null', '[]', '{"scripts":"x"}', Buffer.from('{"author":"Zoë"}', 'latin1')];
  for (const [index, content] of manifests.entries()) {
    refuses(newFolder(`refused-${index}`, { 'package.json': content }), /package\.json cannot be used/);
  }
}

const scratch = mkdtempSync(join(tmpdir(), 'outlast-install-'));
try {
  run(ROOT, 'npm', 'pack', '--pack-destination', scratch);
  const tarball = join(scratch, readdirSync(scratch)[0]!);
  const sources = { tarball, git: `git+${pathToFileURL(ROOT)}` };
  for (const [name, source] of Object.entries(sources)) {
    const folder = await check(`${name}: npm install`, () => install(name, source));
    await check(`${name}: each entry point loads by import and by require()`, () => loadEntryPoints(folder));
    await check(`${name}: outlast init`, () => run(folder, BIN, 'init'));
    await useApp(name, folder);
    if (source !== tarball) continue;

    const outlast = join(folder, BIN);
    await check('outlast init overwrites nothing', () => initKeepsFiles(outlast, tarball));
    await check('outlast init refuses bad input, with no stack trace', () => initRefuses(outlast));
    await check('new folder: outlast init, from an installed copy', () => run(scratch, outlast, 'init', 'new app'));
    const app = join(scratch, 'new app');
    await check('new folder: tsc --strict', () => run(app, 'node', TSC, '--strict', '--declaration'));
    await check("new folder: the entry points' types are whole", () => compileEntryPoints(app));
    await useApp('new folder', app);
  }
} finally {
  rmSync(scratch, { recursive: true, force: true, maxRetries: 3 });
}
