// Shows one run outlasting a crash, and another a deploy that does not fit it. Exits with 1 if either goes wrong.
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
const NEXT_APP = join(import.meta.dirname, 'next-version');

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

/** Starts Temporal, the HTTP API and a worker. */
async function startSystem() {
  const dev = outlast(['dev', APP, '--no-worker', '--data', data, '--port=0', '--temporal-port=0', '--ui-port=0']);
  const api = await dev.printed(/HTTP API +(http\S+)\n/);
  const env = {
    TEMPORAL_ADDRESS: await dev.printed(/Temporal {2,}(\S+)\n/),
    TEMPORAL_CONFIG_FILE: join(data, 'none.toml'),
    OUTLAST_STORAGE: join(data, 'storage'),
    SHOP_FOLDER: join(data, 'shop'),
  };
  const startWorker = (app: string) => outlast(['worker', app, '--drain=0'], env);
  let worker = startWorker(APP);

  /** With a body, it is a POST. */
  async function request<Result>(path: string, body?: object): Promise<Run<Result>> {
    const response = await fetch(api + path, body && { method: 'POST', body: JSON.stringify(body) });
    if (!response.ok) throw new Error(`${path} answered ${response.status}: ${await response.text()}`);
    return response.json();
  }

  /** Polls the run until it ends or `enough` is true of it. */
  async function follow<Result>(run: Run<Result>, enough = (_: Run): boolean => false): Promise<Run<Result>> {
    while (!isFinished(run) && !enough(run)) {
      await pause();
      worker.check();
      run = await request(`/runs/${run.id}`);
      if (run.problem && run.problem.code !== 'no_worker') throw new Error(`The run stalled: ${run.problem.message}`);
      if (run.progress) showProgress(run.progress);
    }
    return run;
  }

  async function replaceWorker(signal: NodeJS.Signals, app: string) {
    worker.child.kill(signal);
    await once(worker.child, 'exit');
    return (worker = startWorker(app));
  }

  return { request, follow, replaceWorker };
}

type System = Awaited<ReturnType<typeof startSystem>>;

async function showCrash({ request, follow, replaceWorker }: System): Promise<void> {
  let run = await request<{ count: number }>('/operations/count-primes', { below: BELOW });
  say(`\n1. A crash\nRun ${run.id} counts the primes below ${number(BELOW)}.`);

  run = await follow(run, ({ progress }) => (progress?.done ?? 0) >= BELOW * 0.45);
  if (isFinished(run)) throw new Error(`The run ended before the worker could be killed: ${JSON.stringify(run)}`);
  const reached = run.progress?.done ?? 0;
  const worker = await replaceWorker('SIGKILL', APP);
  say('Killed the worker with SIGKILL. Starting another.');

  const resumedAt = () => Number(worker.find(/Resuming at (\d+)\./) ?? 0);
  run = await follow(run, () => resumedAt() > 0);
  if (resumedAt() < reached) throw new Error(`The run had reached ${reached}, but went on from ${resumedAt()}.`);
  say(`The run resumed from its checkpoint at ${number(resumedAt())}.`);

  run = await follow(run);
  if (run.result?.count !== PRIMES) throw new Error(`Expected ${PRIMES} primes, but got: ${JSON.stringify(run)}`);
  say(`There are ${number(run.result.count)} primes below ${number(BELOW)}, which is the known answer.`);
}

async function showDeploy({ request, follow, replaceWorker }: System): Promise<void> {
  type Order = { unit: string; risk?: string };
  const placeOrder = async () =>
    follow(await request<Order>('/operations/order', { sku: 'a1', cents: 500 }), ({ status }) => status === 'waiting');
  async function approve({ id }: Run): Promise<Order> {
    const run = await follow(await request<Order>(`/runs/${id}/signals/approve`, { by: 'Ada' }));
    if (!run.result) throw new Error(`The order did not succeed: ${JSON.stringify(run)}`);
    return run.result;
  }

  const order = await placeOrder();
  say(`\n2. A deploy\nRun ${order.id} has reserved an item, and waits for an approval.`);
  const worker = await replaceWorker('SIGTERM', NEXT_APP);
  say('Replaced the worker. In the new code, an order assesses its risk before it reserves.');

  const earlier = await approve(order);
  if (earlier.risk) throw new Error(`The order ran the new code: ${JSON.stringify(earlier)}`);
  say(`Approved the order. The new worker logs: ${await worker.printed(/(The run stays on its earlier code[^.]*\.)/)}`);
  say(`The order succeeded on its earlier code: unit ${earlier.unit}, no risk assessed.`);

  const later = await approve(await placeOrder());
  if (!later.risk) throw new Error(`A new order did not run the new code: ${JSON.stringify(later)}`);
  say(`A new order succeeded on the new code: unit ${later.unit}, risk ${later.risk}.`);
}

try {
  say('Starting Temporal, the HTTP API and a worker. The first start also fetches Temporal.');
  const system = await startSystem();
  await showCrash(system);
  await showDeploy(system);
} catch (error) {
  console.error(`\nThe demo failed. ${(error as Error).message}`);
  process.exitCode = 1;
} finally {
  for (const child of children.reverse()) if (!hasEnded(child) && child.kill('SIGTERM')) await once(child, 'exit');
  rmSync(data, { recursive: true, force: true, maxRetries: 3 });
}
