// `outlast init`, from an installed copy.
import assert from 'node:assert/strict';
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { attempt, BIN, check, newFolder, read, run } from './project.js';

export async function checkInit(tarball: string): Promise<void> {
  const installed = newFolder('installer');
  run(installed, 'npm', 'install', '--prefix', '.', tarball);
  const outlast = join(installed, BIN);
  await check('outlast init overwrites nothing', () => initKeepsFiles(outlast, tarball));
  await check('outlast init refuses bad input, with no stack trace', () => initRefuses(outlast));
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
    const { status, stderr, transcript } = attempt(folder, outlast, 'init', ...args);
    assert.equal(status, 1, transcript);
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
