// Follows docs/tutorial.md in an empty folder. The files, the commands and the expected output all come from the page.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import type { Page } from 'playwright-core';
import { launchBrowser } from '../../test/console/browser.js';
import { blocksOf } from '../../test/docs/pages.js';
import { startProcess } from '../../test/support/process.js';
import { until } from '../../test/support/until.js';
import { check, newFolder, read, ROOT, run, scratch, writeFiles } from './project.js';

const TUTORIAL = join(ROOT, 'docs/tutorial.md');
const EXAMPLE_PID = '12345';
/** These commands keep running. They are started without npx, so that a signal reaches the command itself. */
const SERVER = /^npx (tsx server\.ts|outlast dev)$/;

type Process = ReturnType<typeof startProcess>;

export async function checkTutorial(tarball: string): Promise<void> {
  const port = await freePort();
  const terminals = new Terminals(newFolder('tutorial'), await freePort());
  const browser = await launchBrowser();
  let killed = false;
  try {
    for (const block of blocksOf(TUTORIAL)) {
      const code = block.code.replace('/path/to/outlast.tgz', tarball).replaceAll(/\b3000\b/g, String(port));
      const what = `tutorial.md:${block.line}: ${block.code.split('\n')[0]}`;
      await check(what, async () => {
        if (block.language === 'text') return terminals.expectOutput(code);
        if (block.language !== 'sh') return terminals.save(code);
        if (!code.includes(EXAMPLE_PID)) return terminals.enter(code.trim());
        const page = await browser.newPage({ baseURL: `http://127.0.0.1:${port}` });
        await reportThroughKill(page, (pid) => terminals.enter(code.replace(EXAMPLE_PID, pid)));
        killed = true;
      });
    }
    assert.ok(killed, 'The tutorial must kill a worker.');
    const drafts = readdirSync(terminals.folder).filter((file) => file.endsWith('.txt'));
    const texts = drafts.map((file) => read(terminals.folder, file));
    assert.deepEqual(texts, ['A report of 2 pages'], 'Only the approved draft must be left.');
  } catch (error) {
    console.error(terminals.newOutput());
    throw error;
  } finally {
    await Promise.all([browser.close(), terminals.close()]);
  }
}

/** The reader's terminals. Shell variables last from one command to the next. */
class Terminals {
  private readonly servers = new Map<string, Process>();
  private readonly variables = join(scratch, 'tutorial-variables');
  private readonly env: Record<string, string>;
  private commandOutput = '';

  constructor(
    readonly folder: string,
    private readonly temporalPort: number,
  ) {
    this.env = { TEMPORAL_ADDRESS: `127.0.0.1:${temporalPort}` };
    writeFiles(scratch, { 'tutorial-variables': '' });
  }

  save(code: string): void {
    const [, path] = /^(?:\/\/|<!--) (\S+)/.exec(code) ?? [];
    assert.ok(path, `The first line of a file must be a comment with its path:\n${code}`);
    this.forgetOutput();
    writeFiles(this.folder, { [path]: code });
  }

  async enter(commands: string): Promise<void> {
    this.forgetOutput();
    const [, server] = SERVER.exec(commands) ?? [];
    if (server) return this.restart(server);
    const env = Object.entries(this.env).map(([name, value]) => `${name}=${value}`);
    const script = `set -a; . "$0"\n${commands}\nexport -p > "$0"`;
    this.commandOutput = run(this.folder, 'env', ...env, 'bash', '-ec', script, this.variables);
  }

  /** Waits until each line has been printed since the last command or file. `…` stands for any text. */
  async expectOutput(lines: string): Promise<void> {
    for (const line of lines.trim().split('\n')) {
      const pattern = new RegExp(line.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&').replaceAll('…', '.*'));
      await until(() => pattern.test(this.newOutput()), 60_000).catch(() => assert.fail(`Nothing printed: ${line}`));
    }
  }

  newOutput(): string {
    return [this.commandOutput, ...[...this.servers.values()].map(({ output }) => output)].join('\n');
  }

  async close(): Promise<void> {
    await Promise.all([...this.servers.values()].map((server) => server.kill('SIGTERM')));
  }

  private forgetOutput(): void {
    this.commandOutput = '';
    for (const server of this.servers.values()) server.output = '';
  }

  private async restart(command: string): Promise<void> {
    await this.servers.get(command)?.kill('SIGTERM');
    const isDev = command === 'outlast dev';
    const ports = isDev ? ['--port', '0', '--ui-port', '0', '--temporal-port', String(this.temporalPort)] : [];
    const args = [...`node_modules/.bin/${command}`.split(' '), ...ports];
    const server = startProcess(args, { cwd: this.folder, env: this.env });
    this.servers.set(command, server);
    if (isDev) this.env.OUTLAST_URL = (await server.printed(/HTTP API +(\S+)/, 600_000))[1]!;
  }
}

async function reportThroughKill(page: Page, kill: (pid: string) => Promise<void>): Promise<void> {
  const progress = (holds: (done: number, pid: string) => boolean) =>
    until(async () => {
      const [, done, pid] = /^running: Page (\d+), in process (\d+)/.exec(await page.innerText('output')) ?? [];
      return pid && holds(Number(done), pid) ? { done: Number(done), pid } : undefined;
    });

  await page.goto('/');
  await page.getByRole('button', { name: 'Make a report' }).click();
  const before = await progress((done) => done >= 16);
  assert.ok(Number(await page.getAttribute('progress', 'value')) >= 16 / 40);
  await kill(before.pid);
  const after = await progress((_, pid) => pid !== before.pid);
  assert.ok(after.done > 8, `The task began again at page ${after.done}, and not from its checkpoint.`);
  await page.getByText('succeeded: A report of 40 pages').waitFor({ timeout: 120_000 });
}

async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}
