import { execFileSync } from 'node:child_process';
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { afterAll } from '@jest/globals';
import { startProcess } from '../support/process.js';
import { until } from '../support/until.js';
import { writeApp } from '../support/write-app.js';

export const CLI = resolve('dist/cli/main.js');
export const FREE_PORTS = ['--port=0', '--temporal-port=0', '--ui-port=0'];

const folders: string[] = [];
const processes: ReturnType<typeof startProcess>[] = [];
afterAll(async () => {
  await Promise.all(processes.map((started) => started.kill()));
  for (const folder of folders) rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
});

export function tempFolder() {
  folders.push(realpathSync(mkdtempSync(join(tmpdir(), 'outlast-cli-'))));
  return folders.at(-1)!;
}

export function outlast(args: string[], env = {}) {
  processes.push(startProcess([CLI, ...args], { env }));
  return processes.at(-1)!;
}

/** An app that the test can edit, with Outlast and zod installed. */
export function makeApp(files: Record<string, string | Buffer>) {
  const folder = writeApp(tempFolder(), files);
  return { folder, write: (path: string, content: string | Buffer) => writeApp(folder, { [path]: content }) };
}

/** What a `dev` that is ready has printed about itself. */
export async function banner(dev: ReturnType<typeof outlast>) {
  const [, api, ui, temporal, curl] = await dev.printed(
    /HTTP API +(http\S+)\n +Temporal UI +(\S+)\n +Temporal +(\S+)\n[^]*?(curl .*)\n[^]*not for production/,
  );
  return { api, ui, temporal, curl };
}

/** Runs `act`, and waits for output that comes after it. */
export async function printsAfter(started: ReturnType<typeof outlast>, act: () => unknown, pattern: RegExp) {
  const from = started.output.length;
  await act();
  return until(() => pattern.exec(started.output.slice(from)));
}

export function descendantsOf(pid: number) {
  const all = execFileSync('ps', ['-A', '-ww', '-o', 'pid=,ppid=,args='], { encoding: 'utf8' })
    .trim()
    .split('\n')
    .map((line) => /(\d+) +(\d+) (.*)/.exec(line)!)
    .map(([, own, parent, args]) => ({ pid: Number(own), parent: Number(parent), args }));
  const under = (parent: number) =>
    all.filter((each) => each.parent === parent).flatMap((each) => [each, ...under(each.pid)]);
  return under(pid);
}

const COMMANDS = { worker: 'worker-main.js', api: 'api-main.js', temporal: 'start-dev' };

export function childOf({ pid }: { pid: number }, role: keyof typeof COMMANDS): number | undefined {
  return descendantsOf(pid).find(({ parent, args }) => parent === pid && args.includes(COMMANDS[role]))?.pid;
}

export async function json(url: string, body?: unknown, headers = {}) {
  const init = body === undefined ? {} : { method: 'POST', body: JSON.stringify(body) };
  return (await fetch(url, { ...init, headers })).json();
}

export const resultOf = (api: string, id: string) => json(`${api}/runs/${id}/result`, undefined, { Prefer: 'wait=40' });
