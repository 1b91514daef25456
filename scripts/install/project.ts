// What the checks share: folders outside the checkout, and commands that run there as they would for a user.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { snippetsOf } from '../../test/docs/pages.js';
import { startProcess } from '../../test/support/process.js';

export const ROOT = join(import.meta.dirname, '../..');
export const BIN = 'node_modules/.bin/outlast';
const MAIN = 'node_modules/outlast/dist/cli/main.js';
export const TSC = join(ROOT, 'node_modules/typescript/bin/tsc');
export const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'outlast-install-')));

// `npm run` hands down the checkout's settings and its node_modules/.bin, which a user does not have.
for (const name of Object.keys(process.env)) {
  if (/^(npm_(package|lifecycle|config_local_prefix)|OUTLAST_(URL|API_KEY))/.test(name)) delete process.env[name];
}
process.env.PATH = process.env.PATH!.replaceAll(`${join(ROOT, 'node_modules/.bin')}:`, '');
Object.assign(process.env, { npm_config_prefer_offline: 'true', NEXT_TELEMETRY_DISABLED: '1' });

export function read(...path: string[]): string {
  return readFileSync(join(...path), 'utf8');
}

export function attempt(cwd: string, command: string, ...args: string[]) {
  const { status, stdout, stderr, error } = spawnSync(command, args, { cwd, encoding: 'utf8', timeout: 900_000 });
  return { status, stdout, stderr, transcript: `${[command, ...args].join(' ')}\n${error ?? ''}${stdout}${stderr}` };
}

export function run(cwd: string, command: string, ...args: string[]): string {
  const { status, stdout, transcript } = attempt(cwd, command, ...args);
  assert.equal(status, 0, transcript);
  return stdout;
}

export async function check<T>(what: string, work: () => T): Promise<Awaited<T>> {
  const began = Date.now();
  const value = await work();
  console.log(`ok  ${what} (${Math.round((Date.now() - began) / 1000)} s)`);
  return value;
}

export function newFolder(name: string, files: Record<string, string | Buffer> = {}): string {
  const folder = join(scratch, name);
  mkdirSync(folder);
  writeFiles(folder, files);
  return folder;
}

export function writeFiles(folder: string, files: Record<string, string | Buffer>): void {
  for (const [file, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, file)), { recursive: true });
    writeFileSync(join(folder, file), content);
  }
}

/** A copy of an example's committed files, with the tarball and the example's own dependencies installed. */
export function installExample(name: string, tarball: string): string {
  const source = join(ROOT, 'examples', name);
  const files = run(source, 'git', 'ls-files', '-z').split('\0').filter(Boolean);
  const folder = newFolder(name, Object.fromEntries(files.map((file) => [file, readFileSync(join(source, file))])));
  run(folder, 'npm', 'install', '--no-audit', '--no-fund', `outlast@file:${tarball}`);
  return folder;
}

/** Writes the page's code into the project, over what is there, and compiles the project. Each block names its file. */
export function compilePage(folder: string, page: string): void {
  const snippets = snippetsOf(join(ROOT, page));
  assert.ok(snippets.length > 0 && snippets.every(({ path }) => path), `Each block of ${page} must name its file.`);
  writeFiles(folder, Object.fromEntries(snippets.map(({ path, code }) => [path, code])));
  run(folder, 'node_modules/.bin/tsc', '--noEmit');
}

/** Runs `outlast dev` in the folder, on free ports, while `use` lasts. */
export async function withDev<T>(
  folder: string,
  use: (dev: { url: string; address: string; process: ReturnType<typeof startProcess> }) => T,
): Promise<Awaited<T>> {
  const ports = ['--port', '0', '--temporal-port', '0', '--ui-port', '0'];
  const { main, env } = existsSync(join(folder, '.pnp.cjs')) ? plugAndPlay(folder) : { main: MAIN, env: {} };
  const dev = startProcess([main, 'dev', ...ports], { cwd: folder, env, node: 'node' });
  try {
    const [, url] = await dev.printed(/HTTP API +(\S+)/, 600_000);
    const [, address] = await dev.printed(/Temporal +(\S+:\d+)\n/);
    return await use({ url: url!, address: address!, process: dev });
  } finally {
    await dev.kill('SIGTERM');
  }
}

/** What `yarn outlast` would run, so that a signal can be sent to the command itself. */
function plugAndPlay(folder: string) {
  const NODE_OPTIONS = run(folder, 'yarn', 'node', '-p', 'process.env.NODE_OPTIONS').trim();
  return { main: run(folder, 'yarn', 'bin', 'outlast').trim(), env: { NODE_OPTIONS } };
}
