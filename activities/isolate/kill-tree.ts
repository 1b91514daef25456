import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';

/** Kills the leader of a process group and the group. On Linux and Windows, also descendants that have left the group. */
export function killTree(pid: number, leaderIsAlive = true): void {
  if (process.platform === 'win32') {
    if (leaderIsAlive) spawnSync('taskkill', ['/pid', String(pid), '/t', '/f'], { stdio: 'ignore' });
    return;
  }
  // The group is killed last, because the caller may be in it.
  for (const target of [...(leaderIsAlive ? descendantsOf(pid) : []), -pid]) {
    try {
      process.kill(target, 'SIGKILL');
    } catch {
      // The process has already ended.
    }
  }
}

function descendantsOf(root: number): number[] {
  const children = new Map<number, number[]>();
  for (const pid of orNone(() => readdirSync('/proc').map(Number).filter(Number.isInteger))) {
    // The name before these fields is in brackets, and may hold anything.
    const [, parent] = orNone(() =>
      readFileSync(`/proc/${pid}/stat`, 'utf8')
        .replace(/^.*\) /s, '')
        .split(' '),
    );
    children.set(Number(parent), [...(children.get(Number(parent)) ?? []), pid]);
  }
  const below = (pid: number): number[] => (children.get(pid) ?? []).flatMap((child) => [child, ...below(child)]);
  return below(root);
}

function orNone<T>(read: () => T[]): T[] {
  try {
    return read();
  } catch {
    return [];
  }
}
