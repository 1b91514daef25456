import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Client, Connection } from '@temporalio/client';
import { connect, type DirectClient } from 'outlast/client';
import { startEmbedded } from 'outlast/testing';
import { type Started, startProcess } from './process.js';

/** A variable left in the shell must not point a benchmark at a real cluster or bucket. */
for (const name of Object.keys(process.env)) if (/^(OUTLAST_|TEMPORAL_(?!CLI$))/.test(name)) delete process.env[name];

/** One figure's scratch folder, servers and processes. Closing it removes them all. */
export class Lab {
  readonly folder = mkdtempSync(join(tmpdir(), 'outlast-bench-'));
  private readonly storage = join(this.folder, 'storage');
  private readonly cleanUps: (() => Promise<unknown>)[] = [];
  private closed?: Promise<void>;

  /** A new Temporal server, and a client of it. `tuned: false` gives it a production cluster's settings. */
  async temporal({ tuned = true } = {}): Promise<{ address: string; client: DirectClient }> {
    const data = mkdtempSync(join(this.folder, 'temporal-'));
    const { address, stop } = await startEmbedded({ data, port: 0, uiPort: false, tuned });
    this.onClose(stop);
    const client = await connect({ address, storage: this.storage });
    this.onClose(() => client.close());
    return { address, client };
  }

  /** `outlast worker`, once it is ready. */
  async worker(app: string, address: string, flags: string[] = [], moreEnv: NodeJS.ProcessEnv = {}): Promise<Started> {
    const env = { TEMPORAL_ADDRESS: address, OUTLAST_STORAGE: this.storage, ...moreEnv };
    const worker = this.start(process.execPath, ['dist/cli/main.js', 'worker', app, ...flags], env);
    await worker.printed(/The worker is ready/);
    return worker;
  }

  /** The hand-written worker, and a client of Temporal's own. */
  async byHand(address: string): Promise<Client> {
    const worker = this.start(process.execPath, ['--import', 'tsx', 'bench/apps/by-hand/worker.ts'], {
      TEMPORAL_ADDRESS: address,
    });
    await worker.printed(/The worker is ready/);
    const connection = await Connection.connect({ address });
    this.onClose(() => connection.close());
    return new Client({ connection });
  }

  /** `outlast serve` on a free port, once it is ready. */
  async serve(app: string, address: string, flags: string[] = []): Promise<Started & { url: string }> {
    const env = { TEMPORAL_ADDRESS: address, OUTLAST_STORAGE: this.storage };
    const server = this.start(process.execPath, ['dist/cli/main.js', 'serve', app, '--port', '0', ...flags], env);
    const [, url] = await server.printed(/The HTTP API is ready at (http:[^\s"]+)["\s]/);
    return { ...server, url: url! };
  }

  /** `npm start` on free ports, once it is ready. Every call uses the same data folder. */
  async npmStart(): Promise<Started & { url: string }> {
    const flags = ['--port', '0', '--temporal-port', '0', '--ui-port', '0', '--data', join(this.folder, 'dev')];
    const dev = this.start('npm', ['start', '--', ...flags]);
    const [, url] = await dev.printed(/Outlast is ready[^]*HTTP API +(\S+)\s/);
    return { ...dev, url: url! };
  }

  start(command: string, args: string[], env: NodeJS.ProcessEnv = {}): Started {
    const started = startProcess(command, args, { ...process.env, ...env });
    this.onClose(started.stop);
    return started;
  }

  /** Newest first. */
  onClose(cleanUp: () => Promise<unknown>): void {
    this.cleanUps.push(cleanUp);
  }

  close(): Promise<void> {
    return (this.closed ??= (async () => {
      while (this.cleanUps.length > 0) await this.cleanUps.pop()!().catch(console.error);
      rmSync(this.folder, { recursive: true, force: true, maxRetries: 3 });
    })());
  }
}
