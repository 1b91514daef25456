// scripts/install/ follows a Dockerfile's steps. These tests cover what `init --docker` decides.
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll, expect, test } from '@jest/globals';
import { dockerFilesFor } from '../../dist/cli/init/docker.js';
import { readManifest } from '../../dist/cli/init/manifest.js';
import { inspectProject } from '../../dist/cli/init/project.js';
import { outlast } from './project.js';

const root = mkdtempSync(join(tmpdir(), 'outlast-docker-'));
afterAll(() => rmSync(root, { recursive: true }));

const manifest = (more = {}, outlast = 'file:vendor/outlast.tgz') =>
  JSON.stringify({ dependencies: { outlast }, ...more });

function projectWith(files: Record<string, string>): string {
  const folder = mkdtempSync(join(root, 'project-'));
  for (const [name, text] of Object.entries({ 'package.json': manifest(), ...files })) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return folder;
}

const dockerOf = (folder: string) => dockerFilesFor(inspectProject(folder, readManifest(folder)));

test.each([
  [{ 'package-lock.json': '' }, /RUN npm ci\n/],
  [
    { 'package.json': manifest({ packageManager: 'pnpm@9.1.0+sha512.0a' }) },
    /pnpm@9.1.0\n[^]*pnpm install --frozen-lockfile\n/,
  ],
  [{ 'yarn.lock': '' }, /yarn@1\n[^]*yarn install --frozen-lockfile\n/],
  [{ 'yarn.lock': '__metadata:' }, /YARN_NODE_LINKER=node-modules[^]*yarn install --immutable\n/],
  [{ 'bun.lock': '' }, /bun install --frozen-lockfile\n/],
])('a project with %j is installed by its package manager', (files, install) => {
  expect(dockerOf(projectWith(files))).toMatchObject({
    files: { Dockerfile: expect.stringMatching(install) },
    notes: [],
  });
});

test("a workspace's package is built from the workspace's root", () => {
  const workspace = { 'package.json': '{ "workspaces": ["apps/*"] }', 'package-lock.json': '' };
  const { files, command } = dockerOf(
    join(projectWith({ ...workspace, 'apps/jobs/package.json': manifest() }), 'apps/jobs'),
  );
  expect(command).toBe('docker build -t jobs -f Dockerfile ../..');
  expect(Object.keys(files)).toEqual(['Dockerfile', 'Dockerfile.dockerignore']);
  expect(files.Dockerfile).toContain('node node_modules/outlast/dist/cli/main.js build apps/jobs\n');
  expect(files.Dockerfile).toContain('ENTRYPOINT ["node", "../../node_modules/outlast/dist/cli/main.js"]');
});

test.each([
  [{ 'package.json': manifest({}, 'file:../outlast.tgz') }, 'Docker cannot reach'],
  [{ 'package.json': '{ "devDependencies": { "outlast": "*" } }' }, 'Move outlast to "dependencies"'],
  [{ '.dockerignore': 'node_modules' }, 'Add .env'],
  [{ '.dockerignore': 'node_modules\n.env' }, 'Add *.env to'],
])('%j gets a note', (files, note) => {
  expect(dockerOf(projectWith(files)).notes).toEqual([expect.stringContaining(note)]);
});

test('init --docker adds no example to an app, and overwrites nothing', async () => {
  const folder = projectWith({ 'activities/mine.js': '', Dockerfile: 'mine' });
  const { output } = await outlast(['init', folder, '--docker', '--no-install', '--json']);
  expect(JSON.parse(output)).toMatchObject({
    created: ['.gitignore', '.dockerignore'],
    kept: expect.arrayContaining(['Dockerfile']),
  });
  expect(readFileSync(join(folder, 'Dockerfile'), 'utf8')).toBe('mine');
  // The production guide keeps the secrets in production.env, beside the Dockerfile.
  expect(readFileSync(join(folder, '.dockerignore'), 'utf8').split('\n')).toContain('**/*.env');
});
