// `outlast init`, from an installed copy.
import assert from 'node:assert/strict';
import { mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { until } from '../../test/support/until.js';
import { attempt, BIN, check, newFolder, read, ROOT, run, TSC, withDev } from './project.js';

interface Sample {
  manifest: { type?: string; dependencies: Record<string, string> };
  /** Left out for a JavaScript project. */
  compilerOptions?: object;
  files: Record<string, string>;
}

/** One project for each schema library, which between them have each kind of file and import that `init` writes. */
const SAMPLES: Record<string, Sample> = {
  'CommonJS and zod 3': {
    manifest: { dependencies: { zod: '3.24' } },
    compilerOptions: { module: 'commonjs', declaration: true, types: ['node'] },
    files: { 'src/main.ts': '' },
  },
  'ES modules and ArkType': {
    manifest: { type: 'module', dependencies: { arktype: '*' } },
    compilerOptions: { module: 'nodenext', allowImportingTsExtensions: true, types: ['node'] },
    files: { 'src/main.ts': "export * from './other.ts';", 'src/other.ts': 'export {};' },
  },
  'the settings of tsc --init, and Valibot': {
    manifest: { type: 'commonjs', dependencies: { valibot: '*' } },
    compilerOptions: { module: 'nodenext', verbatimModuleSyntax: true, exactOptionalPropertyTypes: true, types: [] },
    files: { 'main.ts': '' },
  },
  'a bundler and no schema library': {
    manifest: { type: 'module', dependencies: {} },
    compilerOptions: { module: 'esnext', moduleResolution: 'bundler', types: ['node'] },
    files: { 'src/main.ts': "export * from './other';", 'src/other.ts': 'export {};' },
  },
  'JavaScript and no schema library': { manifest: { dependencies: {} }, files: { 'index.js': '' } },
};

export async function checkInit(tarball: string): Promise<void> {
  const installed = newFolder('installer');
  run(installed, 'npm', 'install', '--prefix', '.', tarball);
  const outlast = join(installed, BIN);
  await check('outlast init overwrites nothing', () => initKeepsFiles(outlast, tarball));
  await check('outlast init refuses bad input, with no stack trace', () => initRefuses(outlast));
  for (const [name, sample] of Object.entries(SAMPLES)) {
    await check(`outlast init with ${name}: it compiles and runs`, () => initSample(installed, name, sample));
  }
}

/** The project is inside the folder that has Outlast installed, which saves an install for each. */
async function initSample(
  installed: string,
  name: string,
  { manifest, compilerOptions, files }: Sample,
): Promise<void> {
  const dependencies = { ...manifest.dependencies, outlast: '*' };
  const own: Record<string, string> = {
    ...files,
    'package.json': JSON.stringify({ ...manifest, dependencies, scripts: { test: 'mine' } }),
  };
  if (compilerOptions) {
    const common = { target: 'es2022', strict: true, noEmit: true, skipLibCheck: true };
    own['tsconfig.json'] = JSON.stringify({ compilerOptions: { ...common, ...compilerOptions } });
  }
  const folder = newFolder(join('installer', name.replace(/\W+/g, '-')), own);
  mkdirSync(join(folder, 'node_modules'));
  const link = (target: string, as: string) => symlinkSync(target, join(folder, 'node_modules', as));
  for (const each of ['outlast', '.bin']) link(join(installed, 'node_modules', each), each);
  for (const each of Object.keys(manifest.dependencies)) {
    link(join(ROOT, 'node_modules', each === 'zod' ? 'zod-3.24' : each), each);
  }

  run(folder, BIN, 'init');
  for (const [file, content] of Object.entries(own)) assert.equal(read(folder, file), content);
  if (compilerOptions) assert.match(run(folder, 'node', TSC, '--listFiles'), /workflows\/publish\.m?ts$/m);
  await withDev(folder, async ({ url }) => {
    const outlast = (...args: string[]) => run(folder, BIN, ...args, '--url', url).trim();
    const id = outlast('start', 'publish', '{"editor":"ada@example.com","pages":1}');
    const hasSchemas = Object.keys(manifest.dependencies).length > 0;
    if (hasSchemas) outlast('signal', id, 'approve', '{"by":"Ada"}');
    const { result } = await until(() => {
      const status = JSON.parse(outlast('status', id, '--json'));
      assert.notEqual(status.problem?.code, 'cannot_replay', status.problem?.message);
      return status.finishedAt && status;
    });
    assert.deepEqual(result, { pages: 1, ...(hasSchemas && { approvedBy: 'Ada' }) });
  });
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
