// Installs and builds, each only when its inputs have changed, so that `npm start` and `npm test` need no other command.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

process.chdir(join(import.meta.dirname, '..'));

function run(command, args) {
  const { status } = spawnSync(command, args, { stdio: ['ignore', 2, 2], shell: process.platform === 'win32' });
  if (status !== 0) process.exit(status ?? 1);
}

function whenChanged(stamp, files, work) {
  const hash = createHash('sha256');
  for (const file of files) hash.update(file).update(readFileSync(file));
  const digest = hash.digest('hex');
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === digest) return;
  work();
  writeFileSync(stamp, digest);
}

function filesUnder(folder) {
  if (!existsSync(folder)) return [];
  return readdirSync(folder, { recursive: true })
    .map((name) => join(folder, name))
    .filter((path) => statSync(path).isFile())
    .sort();
}

// As npm's `prepare` step this runs inside an install, which must not start another.
if (process.env.npm_lifecycle_event !== 'prepare') {
  whenChanged('node_modules/.outlast-installed', ['package-lock.json'], () => {
    console.error('Installing dependencies…');
    run('npm', ['ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund']);
  });
}

const sources = JSON.parse(readFileSync('tsconfig.build.json', 'utf8')).include.concat('console').flatMap(filesUnder);
const builders = ['scripts/build-console.js', 'scripts/build-commonjs.js'];
whenChanged(
  'dist/.built',
  ['package.json', 'package-lock.json', 'tsconfig.build.json', ...builders, ...sources],
  () => {
    console.error('Building…');
    rmSync('dist', { recursive: true, force: true });
    run('node', ['node_modules/typescript/bin/tsc', '-p', 'tsconfig.build.json', '--noCheck']);
    for (const builder of builders) run('node', [builder]);
  },
);
