import { join } from 'node:path';
import { type Embedded, startEmbedded } from 'outlast/testing';
import type { Lab } from '../../harness/lab.js';
import type { Started } from '../../harness/process.js';
import { type Edition, SIDE } from '../app/terms.js';
import { note } from '../log.js';
import { writeEdition } from './editions.js';
import { type Link, openLink } from './link.js';
import { Supervisor } from './supervisor.js';

export const WORKERS = ['worker-1', 'worker-2'];
const METERED_WORKER = 'worker-1';
export const SERVERS = ['server-1', 'server-2'];

/** Temporal, two workers and two servers. Every connection to Temporal or to a server goes through a link. */
export class Cluster {
  /** By `from>to`. */
  readonly links = new Map<string, Link>();
  private readonly supervisors = new Map(
    [...WORKERS, ...SERVERS].map((name) => [name, new Supervisor(name, () => this.launch(name))]),
  );
  private readonly ports = new Map<string, number>();
  /** The edition with which each worker starts. The servers keep the first. */
  private readonly editions = new Map<string, Edition>();
  private readonly apps = new Map<Edition, string>();
  private temporal?: Promise<Embedded>;

  constructor(
    private readonly lab: Lab,
    private readonly stock: boolean,
  ) {}

  async open(): Promise<void> {
    const pairs = [
      ...[...WORKERS, ...SERVERS, 'caller'].map((from) => [from, 'temporal'] as const),
      ...SERVERS.map((to) => ['caller', to] as const),
    ];
    for (const [from, to] of pairs) {
      const link = await openLink(() => this.ports.get(to));
      this.links.set(`${from}>${to}`, link);
      this.lab.onClose(link.close);
    }
    this.lab.onClose(async () => (await this.temporal)?.stop());
    await this.start('temporal');
    await Promise.all([...WORKERS, ...SERVERS].map((name) => this.start(name)));
  }

  address(from: string, to: string): string {
    return this.links.get(`${from}>${to}`)!.address;
  }

  /** Resolves once it is ready. */
  async start(name: string): Promise<void> {
    if (name === 'temporal') {
      const data = join(this.lab.folder, 'temporal');
      this.temporal = startEmbedded({ data, port: 0, uiPort: false, tuned: !this.stock });
      this.ports.set(name, Number((await this.temporal).address.split(':')[1]));
      return;
    }
    await this.supervisors.get(name)!.start();
  }

  /** With SIGKILL. It throws if Temporal has already ended, which it should never do by itself. */
  async kill(name: string): Promise<void> {
    if (name === 'temporal') {
      const { pid, stop } = await this.temporal!;
      this.ports.delete(name);
      process.kill(pid, 'SIGKILL');
      note({ is: 'killed', pid, atMs: Date.now() });
      return stop();
    }
    await this.supervisors.get(name)!.kill();
    this.ports.delete(name);
  }

  /** Replaces a worker with one of this edition. */
  async deploy(name: string, edition: Edition, signal: 'SIGKILL' | 'SIGTERM'): Promise<void> {
    await this.supervisors.get(name)!.kill(signal);
    this.editions.set(name, edition);
    await this.start(name);
  }

  freeze(name: string, forMs: number): Promise<void> {
    return this.supervisors.get(name)!.freeze(forMs);
  }

  /** Waits for the workers and servers that are being started again, and throws if one could not be. */
  async ready(): Promise<void> {
    await Promise.all([...this.supervisors.values()].map((supervisor) => supervisor.ready()));
  }

  /** All that the workers and servers have printed. */
  async output(): Promise<string> {
    const parts = [...this.supervisors].flatMap(([name, { everStarted }]) =>
      everStarted.map(async ({ pid, printed }) => `# ${name} ${pid}\n${await printed(/[^]*/)}`),
    );
    return (await Promise.all(parts)).join('\n');
  }

  private async launch(name: string): Promise<Started> {
    const address = this.address(name, 'temporal');
    const edition = this.editions.get(name) ?? 1;
    const app = this.apps.get(edition) ?? writeEdition(this.lab.folder, edition);
    this.apps.set(edition, app);
    if (WORKERS.includes(name)) {
      const flags = ['--drain=1s', ...(name === SIDE.worker ? [`--queue=default,${SIDE.queue}`] : [])];
      const worker = await this.lab.worker(app, address, flags, { OUTLAST_METERED: String(name === METERED_WORKER) });
      note({ is: 'worker', name, pid: worker.pid, edition });
      return worker;
    }
    const server = await this.lab.serve(app, address, ['--admin']);
    this.ports.set(name, Number(new URL(server.url).port));
    return server;
  }
}
