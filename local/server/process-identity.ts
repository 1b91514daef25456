import { execFile } from 'node:child_process';
import { readFile } from 'node:fs/promises';
import { promisify } from 'node:util';

/** A pid can be reused. Together with the process's start time, it identifies exactly one process. */
export interface ProcessIdentity {
  pid: number;
  /** The start time. Absent if the operating system does not report it. */
  born?: string;
}

export async function identify(pid: number): Promise<ProcessIdentity> {
  return { pid, born: await birthOf(pid) };
}

/** If no start time was recorded, any process with that pid counts as running. */
export async function isRunning({ pid, born }: ProcessIdentity): Promise<boolean> {
  if (born !== undefined) return (await birthOf(pid)) === born;
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}

/** Returns `undefined` for a zombie process, which holds no file or port. */
async function birthOf(pid: number): Promise<string | undefined> {
  try {
    if (process.platform === 'win32') return undefined;
    return await (process.platform === 'linux' ? birthFromProc(pid) : birthFromPs(pid));
  } catch {
    return undefined;
  }
}

async function birthFromProc(pid: number): Promise<string | undefined> {
  const stat = await readFile(`/proc/${pid}/stat`, 'utf8');
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  const [state, threads, ticksSinceBoot] = [fields[0], fields[17], fields[19]];
  // The first thread of a dying process reads as a zombie while the others still hold its ports.
  if (state === 'Z' && Number(threads) <= 1) return undefined;
  const boot = await readFile('/proc/sys/kernel/random/boot_id', 'utf8').catch(() => '');
  return `${boot.trim()}/${ticksSinceBoot}`;
}

async function birthFromPs(pid: number): Promise<string | undefined> {
  const env = { PATH: '/bin:/usr/bin', TZ: 'UTC', LC_ALL: 'C' };
  const { stdout } = await promisify(execFile)('ps', ['-o', 'stat=', '-o', 'lstart=', '-p', `${pid}`], { env });
  const [state, ...date] = stdout.trim().split(/\s+/);
  return !state || state.startsWith('Z') ? undefined : date.join(' ');
}
