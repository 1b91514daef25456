import { join } from 'node:path';
import { type Embedded, startEmbedded } from 'outlast/testing';
import type { Lab } from '../../harness/lab.js';
import type { Started } from '../../harness/process.js';
import { note } from '../log.js';
import { type Link, openLink } from './link.js';

const APP = join(import.meta.dirname, '../app');
export const WORKERS = ['worker-1', 'worker-2'];
export const SERVERS = ['server-1', 'server-2'];

/** Temporal, two workers and two servers. Every connection to Temporal or to a server goes through a link. */
export class Cluster {
  /** By `from>to`. */
  readonly links = new Map<string, Link>();
  private readonly processes = new Map<string, Started>();
  private readonly ports = new Map<string, number>();
  private readonly everStarted: [name: string, Started][] = [];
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
    const address = this.address(name, 'temporal');
    const server = SERVERS.includes(name) ? await this.lab.serve(APP, address) : undefined;
    const started = server ?? (await this.lab.worker(APP, address));
    if (server) this.ports.set(name, Number(new URL(server.url).port));
    this.processes.set(name, started);
    this.everStarted.push([name, started]);
  }

  /** With SIGKILL. It throws if the process has already ended, which none should do by itself. */
  async kill(name: string): Promise<void> {
    const temporal = name === 'temporal' ? await this.temporal : undefined;
    const target = temporal ?? this.processes.get(name)!;
    this.ports.delete(name);
    process.kill(target.pid, 'SIGKILL');
    note({ is: 'killed', pid: target.pid, atMs: Date.now() });
    await target.stop();
  }

  signal(name: string, signal: 'SIGSTOP' | 'SIGCONT'): void {
    process.kill(this.processes.get(name)!.pid, signal);
  }

  /** All that the workers and servers have printed. */
  async output(): Promise<string> {
    const parts = this.everStarted.map(
      async ([name, { pid, printed }]) => `# ${name} ${pid}\n${await printed(/[^]*/)}`,
    );
    return (await Promise.all(parts)).join('\n');
  }
}
