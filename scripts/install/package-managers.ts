// Install, `outlast init`, `outlast dev` and a first run, with each package manager, beside a package that needs protobufjs 7.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { checkContainer } from './container.js';
import { attempt, check, newFolder, run, withDev, writeFiles } from './project.js';

const PATCHED = `
  import { operation, patched } from 'outlast/workflows';
  export const changed = operation({ name: 'changed' }, () => patched('new'));`;

interface Manager {
  /** The package that provides it. */
  from?: string;
  files?: Record<string, string>;
  add: [string, ...string[]];
  /** How it runs an installed package's command. */
  exec: [string, ...string[]];
}

const MANAGERS: Record<string, Manager> = {
  'npm with legacy-peer-deps': {
    files: { '.npmrc': 'legacy-peer-deps=true\n' },
    add: ['npm', 'install'],
    exec: ['npx', '--no-install'],
  },
  pnpm: { from: 'pnpm@10', add: ['pnpm', 'add'], exec: ['pnpm', 'exec'] },
  'Yarn 1': { from: 'yarn@1', add: ['yarn', 'add'], exec: ['yarn', '--silent'] },
  "Yarn 4, with Plug'n'Play": {
    from: '@yarnpkg/cli-dist@4',
    files: {
      'yarn.lock': '',
      '.yarnrc.yml': 'enableImmutableInstalls: false\nenableTelemetry: false\n',
    },
    add: ['yarn', 'add'],
    exec: ['yarn'],
  },
};

export async function checkPackageManagers(tarball: string): Promise<void> {
  const registry = run('.', 'npm', 'config', 'get', 'registry').trim();
  Object.assign(process.env, { YARN_NPM_REGISTRY_SERVER: registry });
  const { PATH } = process.env;
  for (const [name, manager] of Object.entries(MANAGERS)) {
    if (manager.from) {
      const tools = newFolder(manager.from.replace(/\W/g, ''));
      run(tools, 'npm', 'install', '--prefix', '.', manager.from);
      process.env.PATH = join(tools, 'node_modules/.bin') + delimiter + PATH;
    }
    await check(`${name}: install, init, dev and a run`, () => firstRun(name, manager, tarball));
    if (name === 'pnpm') await checkWorkspaceImage(tarball);
    process.env.PATH = PATH;
  }
}

async function firstRun(name: string, { files, add, exec }: Manager, tarball: string): Promise<void> {
  const project = newFolder(name.replace(/\W+/g, '-'), {
    'package.json': '{ "name": "shop", "private": true }',
    ...files,
  });
  run(project, ...add, '@grpc/grpc-js');
  run(project, ...add, `outlast@file:${tarball}`);
  if (files?.['.npmrc']) {
    // Until `init` has added protobufjs 8, Temporal cannot load here.
    const { stderr } = attempt(
      project,
      ...exec,
      'outlast',
      'dev',
      '--port',
      '0',
      '--temporal-port',
      '0',
      '--ui-port',
      '0',
    );
    assert.match(stderr, /^error: Temporal needs protobufjs 8.*\n {2}fix: .*protobufjs@8.*\n$/);
  }
  run(project, ...exec, 'outlast', 'init');
  writeFiles(project, { 'workflows/changed.ts': PATCHED });
  await withDev(project, ({ url }) => {
    const resultOf = (...args: string[]) =>
      JSON.parse(run(project, ...exec, 'outlast', 'start', ...args, '--watch', '--url', url));
    assert.deepEqual(resultOf('report', '{"pages":1}'), { pages: 1 });
    assert.equal(resultOf('changed'), true);
  });
}

/** The app is a package of a workspace, and imports another that is written in TypeScript. */
async function checkWorkspaceImage(tarball: string): Promise<void> {
  const dependencies = { outlast: 'file:../../vendor/outlast.tgz', '@shop/prices': 'workspace:*' };
  const root = newFolder('workspace', {
    'package.json': '{ "private": true }',
    'pnpm-workspace.yaml': 'packages: [apps/*, packages/*]\n',
    'vendor/outlast.tgz': readFileSync(tarball),
    'packages/prices/package.json': '{ "name": "@shop/prices", "type": "module", "exports": "./index.ts" }',
    'packages/prices/index.ts': 'export const cents: number = 5;',
    'apps/jobs/package.json': JSON.stringify({ name: 'jobs', type: 'module', dependencies }),
  });
  const app = join(root, 'apps/jobs');
  run(root, 'pnpm', 'install');
  run(app, 'pnpm', 'exec', 'outlast', 'init');
  writeFiles(app, { 'activities/prices.ts': "export { cents } from '@shop/prices';" });
  await checkContainer('a pnpm workspace', root, ['pnpm', 'exec', 'outlast'], 'apps/jobs');
}
