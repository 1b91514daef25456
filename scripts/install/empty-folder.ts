// What a newcomer does in an empty folder. The git URL installs the last commit, not the work tree.
import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { checkContainer } from './container.js';
import { onNewestLts } from './newest-lts.js';
import { attempt, BIN, check, newFolder, read, ROOT, run, scratch, TSC, withDev, writeFiles } from './project.js';

const ENTRY_POINTS = Object.keys(JSON.parse(read(ROOT, 'package.json')).exports)
  .filter((path) => path !== './package.json')
  .map((path) => `outlast${path.slice(1)}`);

/** The tarball's turn, which goes on to a container. `checkEmptyFolder` installs one on the oldest Node that we support. */
export function checkOnNewestLts(tarball: string): Promise<void> {
  return onNewestLts(async () => checkContainer('npm', await beginWith('tarball', tarball), [BIN]));
}

export async function checkEmptyFolder(): Promise<void> {
  const outlast = join(await beginWith('git', `git+${pathToFileURL(ROOT)}`), BIN);
  await check('new folder: outlast init, from an installed copy', () => run(scratch, outlast, 'init', 'new app'));
  const app = join(scratch, 'new app');
  await check('new folder: tsc --strict', () => run(app, 'node', TSC, '--strict', '--declaration'));
  await check("new folder: the entry points' types are whole", () => compileEntryPoints(app));
  await useApp('new folder', app);
}

async function beginWith(name: string, source: string): Promise<string> {
  const folder = await check(`${name}: npm install`, () => install(name, source));
  await check(`${name}: each entry point loads by import and by require()`, () => loadEntryPoints(folder));
  await check(`${name}: outlast init`, () => run(folder, BIN, 'init'));
  await useApp(name, folder);
  return folder;
}

function install(name: string, source: string): string {
  const folder = newFolder(name);
  // An image can install only a tarball that is in the project.
  const isTarball = source.endsWith('.tgz');
  if (isTarball) writeFiles(folder, { 'vendor/outlast.tgz': readFileSync(source) });
  run(folder, 'npm', 'install', '--prefix', '.', isTarball ? './vendor/outlast.tgz' : source);
  const shipped = join(folder, 'node_modules/outlast');
  const top = readdirSync(shipped).filter((entry) => entry !== 'node_modules');
  assert.deepEqual(top.sort(), ['LICENSE', 'README.md', 'dist', 'package.json', 'template']);
  assert.match(
    JSON.parse(read(shipped, 'dist/contract/errors/outlast-error.js.map')).sourcesContent[0],
    /class OutlastError/,
  );
  return folder;
}

function loadEntryPoints(folder: string): void {
  // React is an optional peer, so it is not installed here. The Next.js example uses that entry point.
  assert.ok(!existsSync(join(folder, 'node_modules/react')));
  // So is the MCP SDK, but outlast/mcp loads it only when a handler is created.
  assert.ok(!existsSync(join(folder, 'node_modules/@modelcontextprotocol')));
  const names = ENTRY_POINTS.filter((name) => name !== 'outlast/react');
  for (const [type, load] of Object.entries({ module: 'await import', commonjs: 'require' })) {
    const code = `for (const name of ${JSON.stringify(names)}) console.log(Object.keys(${load}(name)).length > 0)`;
    assert.equal(run(folder, 'node', `--input-type=${type}`, '-e', code), 'true\n'.repeat(names.length));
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
  await check(`${name}: outlast dev, and outlast start --watch`, () =>
    withDev(app, ({ url, process: dev }) => {
      const result = run(app, BIN, 'start', 'report', '{"pages":2}', '--watch', '--url', url);
      assert.deepEqual(JSON.parse(result), { pages: 2 });
      assert.doesNotMatch(dev.output, /Warning/);
    }),
  );
  await check(`${name}: npm test`, () => assert.match(run(app, 'npm', 'test'), /\bpass [1-9]/));
}
