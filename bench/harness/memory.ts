import { readdirSync, readFileSync } from 'node:fs';
import { basename } from 'node:path';

export interface Growth {
  name: string;
  beforeMb: number;
  grownMb: number;
}

const SAMPLE_MS = 50;

/** How far the resident memory of a process, and of each of its descendants, rises during `work`. Needs Linux. */
export async function memoryGrowth(root: number, work: () => Promise<void>): Promise<Growth[]> {
  if (process.platform !== 'linux') throw new Error('Memory is read from /proc, which only Linux has.');
  const watched = treeOf(root).map((pid) => {
    const before = memoryOf(pid);
    return { pid, name: nameOf(pid), before, peakMb: before.nowMb };
  });
  function sample(): void {
    for (const one of watched) {
      const { nowMb, highestMb } = memoryOf(one.pid);
      // The kernel's own high mark catches a spike between two samples, once it has passed that of the start-up.
      one.peakMb = Math.max(one.peakMb, highestMb > one.before.highestMb ? highestMb : nowMb);
    }
  }
  const timer = setInterval(sample, SAMPLE_MS);
  await work().finally(() => clearInterval(timer));
  sample();

  const died = watched.find(({ peakMb }) => Number.isNaN(peakMb));
  if (died) throw new Error(`The process ${died.name} ended while its memory was being measured.`);
  return watched.map(({ name, before, peakMb }) => ({ name, beforeMb: before.nowMb, grownMb: peakMb - before.nowMb }));
}

function treeOf(root: number): number[] {
  const all = readdirSync('/proc').map(Number).filter(Boolean);
  const parents = new Map(all.map((pid) => [pid, field(read(pid, 'status'), 'PPid')]));
  const under = (parent: number): number[] => [
    parent,
    ...all.filter((pid) => parents.get(pid) === parent).flatMap(under),
  ];
  return under(root);
}

export function memoryOf(pid: number): { nowMb: number; highestMb: number } {
  const status = read(pid, 'status');
  return { nowMb: (field(status, 'VmRSS') * 1024) / 1e6, highestMb: (field(status, 'VmHWM') * 1024) / 1e6 };
}

/** A Node process goes by its script. */
function nameOf(pid: number): string {
  const [command = '', ...args] = read(pid, 'cmdline').split('\0');
  const script = basename(command) === 'node' ? args.find((arg) => arg.endsWith('.js')) : undefined;
  return basename(script ?? command.split(' ')[0]!);
}

function field(status: string, name: string): number {
  return Number(new RegExp(`^${name}:\\s*(\\d+)`, 'm').exec(status)?.[1]);
}

/** Empty once the process has ended. */
function read(pid: number, file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'utf8');
  } catch {
    return '';
  }
}
