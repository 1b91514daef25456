// What `init` decides. That the files compile and run is checked with real installs, in scripts/install/init.ts.
import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from '@jest/globals';
import { readManifest } from '../../dist/cli/init/manifest.js';
import { inspectProject } from '../../dist/cli/init/project.js';
import { missingIgnores } from '../../dist/cli/init/settings-files.js';
import { CLI, tempFolder } from './fixtures.js';

function folderWith(files: Record<string, string | object>) {
  const folder = tempFolder();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), typeof content === 'string' ? content : JSON.stringify(content));
  }
  return folder;
}

function init(folder: string) {
  const args = [CLI, 'init', folder, '--no-install', '--json', '--from', 'file:outlast.tgz'];
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { encoding: 'utf8' });
  expect([status, stderr]).toEqual([0, expect.stringMatching(/^(note: .*\n)*$/)]);
  return { ...JSON.parse(stdout), notes: stderr, read: (name: string) => readFileSync(join(folder, name), 'utf8') };
}

const uses = (dependencies: object, more = {}) => ({ 'package.json': { dependencies, ...more } });
const NEXT = uses({ next: '16', outlast: '1' }, { devDependencies: { '@types/node': '20' } });
const TS = { 'tsconfig.json': '{}', 'src/main.ts': '' };

test.each([
  [{}, { kind: 'new', sourceRoot: '', extension: '.ts', importSuffix: '.js', schemaLibrary: 'zod 4' }],
  [uses({ outlast: '1' }, { scripts: { test: 'echo "Error: no test specified" && exit 1' } }), { kind: 'new' }],
  [uses({ vitest: '4' }), { kind: 'plain', schemaLibrary: 'no schema library' }],
  [
    { ...uses({ '@nestjs/core': '11' }), ...TS },
    { kind: 'nestjs', sourceRoot: 'src', importSuffix: '' },
  ],
  [
    { ...uses({}, { type: 'module' }), ...TS },
    { kind: 'plain', importSuffix: '.js' },
  ],
  [{ ...uses({}, { type: 'module' }), ...TS, 'src/a.ts': "import a from './b'" }, { importSuffix: '' }],
  [{ ...uses({}, { type: 'module' }), ...TS, 'src/a.ts': 'import a from "../b.ts"' }, { importSuffix: '.ts' }],
  [
    { ...uses({}, { type: 'module' }), 'index.js': '' },
    { extension: '.js', importSuffix: '.js' },
  ],
  [
    { ...uses({}), 'index.js': '', 'types.d.ts': '' },
    { extension: '.mjs', importSuffix: '.mjs' },
  ],
  [
    { ...NEXT, 'jsconfig.json': '{}' },
    { kind: 'nextjs', extension: '.js', importSuffix: '' },
  ],
  [{ ...TS, 'activities/a.ts': '' }, { sourceRoot: '' }],
  [
    { ...uses({}), 'tsconfig.json': '{"module": "NodeNext",\n// "verbatimModuleSyntax": true\n}' },
    { extension: '.ts' },
  ],
  [uses({ zod: '~3.24.1' }), { schemaLibrary: 'zod 3' }],
  [uses({ zod: 'catalog:' }), { schemaLibrary: 'zod 4' }],
  [
    { ...uses({ zod: '^3.20.0' }), 'node_modules/zod/package.json': { version: '3.25.76' } },
    { schemaLibrary: 'zod 3' },
  ],
  [uses({ zod: '3.22.4' }), { schemaLibrary: 'no schema library', schemaNote: expect.stringContaining('zod 3.24') }],
  [uses({ zod: '3.22.4', valibot: '^1' }), { schemaLibrary: 'Valibot' }],
  [{ 'yarn.lock': '', 'package-lock.json': '' }, { packageManager: 'yarn' }],
  [{ 'bun.lock': '' }, { packageManager: 'bun' }],
  [{ ...uses({}, { packageManager: 'pnpm@10.1.0' }), 'yarn.lock': '' }, { packageManager: 'pnpm' }],
])('takes %j for %j', (files, expected) => {
  const folder = folderWith(files);
  expect(inspectProject(folder, readManifest(folder))).toMatchObject(expected);
});

test("a package uses its workspace's lockfile, and no other one above it", () => {
  const folder = join(
    folderWith({ 'package.json': { workspaces: ['a/*'] }, 'bun.lock': '', 'a/yarn.lock': '', 'a/b/package.json': {} }),
    'a/b',
  );
  expect(inspectProject(folder, readManifest(folder)).packageManager).toBe('bun');
});

test.each([
  ['/.outlast/\n.env*\n', ''],
  ['**/.outlast\r\n*.local', ''],
  ['# .outlast\r\n.env\r\n[x(', '\r\n.outlast\r\n.env.local\r\n'],
])('adds to the .gitignore %j only %j', (text, added) => {
  expect(missingIgnores(text, ['.outlast', '.env.local'])).toBe(added);
});

test('in Next.js it writes the route and a secret that git ignores, and a second run changes nothing', () => {
  const folder = folderWith({
    ...NEXT,
    ...TS,
    'src/app/page.tsx': '',
    '.env.local': 'A=1',
    '.gitignore': '.env.local',
  });
  const { created, extended, read } = init(folder);
  expect(created).toEqual([
    'src/activities/mail.ts',
    'src/activities/report.ts',
    'src/workflows/publish.ts',
    'src/lib/outlast.ts',
    'src/app/api/outlast/[[...path]]/route.ts',
    '.env.development.local',
  ]);
  expect(extended).toEqual(['.gitignore']);
  expect(read(created[4])).toContain("from '../../../../lib/outlast';");
  expect(read('.env.development.local')).toMatch(/^OUTLAST_SECRET=[0-9a-f]{64}$/m);
  expect([read('.env.local'), read('.gitignore')]).toEqual(['A=1', '.env.local\n.outlast\n.env.development.local\n']);
  expect(init(folder)).toMatchObject({ created: [], extended: [], notes: '' });
});

test("it leaves out what would import a file of the project's own, and says so", () => {
  const { created, kept, notes } = init(folderWith({ ...NEXT, 'pages/index.js': '', 'activities/mail.jsx': '' }));
  expect([created, kept]).toEqual([
    ['activities/report.js', '.env.local', '.gitignore'],
    ['activities/mail.jsx', 'package.json'],
  ]);
  expect(notes).toMatch(/publish\.js was left out.*"sendMail" from activities\/mail\.jsx/);
});
