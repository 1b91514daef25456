// Counts primes, kills the worker half-way, and checks that the run resumes and gives the right answer.
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { isFinished, type Progress, type Run } from 'outlast';

const BELOW = 1e9;
const PRIMES = 50_847_534;
const CLI = fileURLToPath(new URL('dist/cli/main.js', import.meta.resolve('outlast/package.json')));
const APP = join(import.meta.dirname, 'showcase');

const data = mkdtempSync(join(tmpdir(), 'outlast-demo-'));
const children: ChildProcess[] = [];
const interrupt = new AbortController();
for (const name of ['SIGINT', 'SIGTERM']) process.on(name, () => interrupt.abort(new Error('It was interrupted.')));
setTimeout(() => interrupt.abort(new Error('It took over ten minutes.')), 600_000).unref();

/** The shell's own settings are left out, so that the demo cannot reach a real cluster or its storage. */
const cleanEnv = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^(OUTLAST_|TEMPORAL_(?!CLI$))/.test(name)),
);

function outlast(args: string[], env: NodeJS.ProcessEnv = {}) {
  const child = spawn(process.execPath, [CLI, ...args], { env: { ...cleanEnv, ...env }, stdio: 'pipe' });
  children.push(child);
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.setEncoding('utf8').on('data', (text) => (output += text));
  const find = (pattern: RegExp) => pattern.exec(output)?.[1];
  const check = () => {
    if (hasEnded(child)) throw new Error(`outlast ${args[0]} has ended:\n${output}`);
  };
  async function printed(pattern: RegExp): Promise<string> {
    for (; find(pattern) === undefined; await pause()) check();
    return find(pattern)!;
  }
  return { child, find, check, printed };
}

const hasEnded = (child: ChildProcess) => child.exitCode !== null || child.signalCode !== null;
const pause = () => sleep(50).then(() => interrupt.signal.throwIfAborted());
const number = (value: number) => value.toLocaleString('en');

let shownBar = '';
function showProgress({ done = 0, total = BELOW, message = '' }: Progress): void {
  const cells = Math.floor((30 * done) / total);
  const bar = `  [${'#'.repeat(cells).padEnd(30, '.')}] ${String(Math.floor((100 * done) / total)).padStart(3)}%`;
  if (process.stdout.isTTY) process.stdout.write(`\r${bar}  ${message}\x1b[K`);
  else if (bar !== shownBar) console.log(`${bar}  ${message}`);
  shownBar = bar;
}

function say(line: string): void {
  console.log(process.stdout.isTTY && shownBar ? `\n${line}` : line);
  shownBar = '';
}

async function request(url: string, init?: RequestInit): Promise<Run<{ count: number }>> {
  const response = await fetch(url, init);
  if (!response.ok) throw new Error(`${url} answered ${response.status}: ${await response.text()}`);
  return response.json();
}

async function demo(): Promise<void> {
  say('Starting Temporal, the HTTP API and a worker. The first start also fetches Temporal.');
  const dev = outlast(['dev', APP, '--no-worker', '--data', data, '--port=0', '--temporal-port=0', '--ui-port=0']);
  const api = await dev.printed(/HTTP API +(http\S+)\n/);
  const env = {
    TEMPORAL_ADDRESS: await dev.printed(/Temporal {2,}(\S+)\n/),
    TEMPORAL_CONFIG_FILE: join(data, 'none.toml'),
    OUTLAST_STORAGE: join(data, 'storage'),
  };
  let worker = outlast(['worker', APP, '--drain=0'], env);

  let run = await request(`${api}/operations/count-primes`, { method: 'POST', body: JSON.stringify({ below: BELOW }) });
  say(`Run ${run.id} counts the primes below ${number(BELOW)}.`);
  async function follow(enough: () => boolean): Promise<void> {
    while (!isFinished(run) && !enough()) {
      await pause();
      worker.check();
      run = await request(`${api}/runs/${run.id}`);
      if (run.progress) showProgress(run.progress);
    }
  }

  await follow(() => (run.progress?.done ?? 0) >= BELOW * 0.45);
  if (isFinished(run)) throw new Error(`The run ended before the worker could be killed: ${JSON.stringify(run)}`);
  const reached = run.progress?.done ?? 0;
  worker.child.kill('SIGKILL');
  await once(worker.child, 'exit');
  say(`Killed the worker (process ${worker.child.pid}) with SIGKILL. Starting another.`);

  worker = outlast(['worker', APP, '--drain=0'], env);
  const resumedAt = () => Number(worker.find(/Resuming at (\d+)\./) ?? 0);
  await follow(() => resumedAt() > 0);
  if (resumedAt() < reached) throw new Error(`The run had reached ${reached}, but went on from ${resumedAt()}.`);
  say(`The run resumed from its checkpoint at ${number(resumedAt())}.`);

  await follow(() => false);
  if (run.result?.count !== PRIMES) throw new Error(`Expected ${PRIMES} primes, but got: ${JSON.stringify(run)}`);
  say(`There are ${number(run.result.count)} primes below ${number(BELOW)}, which is the known answer.`);
}

try {
  await demo();
} catch (error) {
  console.error(`\nThe demo failed. ${(error as Error).message}`);
  process.exitCode = 1;
} finally {
  for (const child of children.reverse()) if (!hasEnded(child) && child.kill('SIGTERM')) await once(child, 'exit');
  rmSync(data, { recursive: true, force: true, maxRetries: 3 });
}
