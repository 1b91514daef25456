import { setTimeout as sleep } from 'node:timers/promises';
import type { Started } from '../../harness/process.js';
import { note } from '../log.js';

/** Keeps one worker or server up. If it ends by itself, this logs how and starts it again; the checker judges the end. */
export class Supervisor {
  readonly everStarted: Started[] = [];
  /** How each process that was sent a signal should end. */
  private readonly dueEnds = new Map<number, 'SIGKILL' | 0>();
  private current?: Promise<Started>;

  constructor(
    private readonly name: string,
    private readonly launch: () => Promise<Started>,
  ) {}

  /** Resolves once it is ready. */
  async start(): Promise<void> {
    const started = await (this.current = this.launch());
    this.everStarted.push(started);
    void this.watch(started);
  }

  /** Waits out a restart, and throws if that failed. */
  async ready(): Promise<Started> {
    const awaited = this.current;
    const started = await awaited!;
    return awaited === this.current ? started : this.ready();
  }

  /** It stays down until `start`. */
  async kill(signal: 'SIGKILL' | 'SIGTERM' = 'SIGKILL'): Promise<void> {
    const { pid, exited, stop } = await this.ready();
    process.kill(pid, signal);
    this.dueEnds.set(pid, signal === 'SIGKILL' ? signal : 0);
    if (signal === 'SIGTERM') await exited;
    note({ is: 'killed', pid, atMs: Date.now() });
    await stop();
  }

  async freeze(forMs: number): Promise<void> {
    const { pid, exited } = await this.ready();
    process.kill(pid, 'SIGSTOP');
    // It may have been exiting already.
    const hasExited = await Promise.race([exited, sleep(forMs, false)]);
    if (!hasExited) process.kill(pid, 'SIGCONT');
  }

  private async watch({ pid, exited }: Started): Promise<void> {
    const { how, wasStopped } = await exited;
    // One that ended by itself in the moment before a kill is logged too.
    if (this.dueEnds.has(pid) ? how !== this.dueEnds.get(pid) : !wasStopped)
      note({ is: 'exited', name: this.name, pid, how, atMs: Date.now() });
    // If this fails, `ready` throws.
    if (!wasStopped && !this.dueEnds.has(pid)) await this.start().catch(() => {});
  }
}
