import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

export const CHECKOUT = join(import.meta.dirname, '../..');
const FIRST_RELEASE = 'b6d120c7771075ad9408085a42cc0848577ca59a';

function run(cwd: string, command: string, ...args: string[]): void {
  // `npm run` hands down settings that name the checkout.
  const env = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle|config_local_prefix)/.test(name)),
  );
  env.npm_config_prefer_offline = 'true';
  const { status, stdout, stderr, error } = spawnSync(command, args, { cwd, env, encoding: 'utf8', timeout: 900_000 });
  assert.equal(status, 0, `${[command, ...args].join(' ')}\n${error ?? ''}${stdout}${stderr}`);
}

/** Takes the first release from git, installs the dependencies in its own lockfile, and builds it. Returns its folder. */
export function installFirstRelease(scratch: string): string {
  if (spawnSync('git', ['cat-file', '-e', `${FIRST_RELEASE}^{commit}`], { cwd: CHECKOUT }).status !== 0) {
    throw new Error(
      `Git does not have the first release, commit ${FIRST_RELEASE}. In a shallow clone, run "git fetch --unshallow".`,
    );
  }
  const [folder, archive] = [join(scratch, 'first-release'), join(scratch, 'first-release.tar')];
  mkdirSync(folder);
  run(CHECKOUT, 'git', 'archive', '--output', archive, FIRST_RELEASE);
  run(folder, 'tar', '-xf', archive);
  run(folder, 'npm', 'run', 'build');
  return folder;
}

/** Makes a project that holds a copy of the app, and in which `outlast` is the given build. */
export function createProject(folder: string, build: string): string {
  mkdirSync(join(folder, 'node_modules'), { recursive: true });
  symlinkSync(build, join(folder, 'node_modules/outlast'));
  symlinkSync(join(build, 'node_modules/zod'), join(folder, 'node_modules/zod'));
  for (const path of ['first-release/app', 'support/effects.js', 'support/worker-main.js']) {
    cpSync(join(CHECKOUT, 'test', path), join(folder, path), { recursive: true });
  }
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
  writeFileSync(
    join(folder, 'client.js'),
    `import { connect as connectClient } from 'outlast/client';
     import { createHandler } from 'outlast/http';
     /** The client also has this release's HTTP API. */
     export async function connect(options) {
       const client = await connectClient(options);
       return { ...client, handler: createHandler({ client, operations: options.operations, public: true }) };
     }
     export * as steps from './first-release/app/activities/steps.ts';
     export * as rounds from './first-release/app/workflows/rounds.ts';
     export * as operations from './first-release/app/workflows/operations.ts';`,
  );
  return folder;
}
