import { randomInt, randomUUID } from 'node:crypto';
import { mkdir, readdir, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { clip } from '../../common/text.js';
import { identify, isRunning, type ProcessIdentity } from './process-identity.js';

interface Claim {
  format: 1;
  /** The folder's device and inode, so that a claim means nothing in a copy of the folder. */
  folderId: string;
  owner: ProcessIdentity;
  command: string;
  server?: ProcessIdentity;
}

export interface Lock {
  /** Lets the next holder end this server, should it ever outlive its owner. */
  recordServer(pid: number): Promise<void>;
  release(): Promise<void>;
}

/** Long enough for a holder that is exiting, and for two processes that started together to settle which goes first. */
const PATIENCE_MS = 1000;
const SERVER_DIES_WITHIN_MS = 10_000;

/**
 * Locks the data folder. Each process writes a claim file with a unique name and only then checks for other claims, so
 * of two competing processes at least one sees the other and withdraws. A dead process's claim is removed by its unique
 * name, so a live claim is never removed.
 */
export async function lockFolder(data: string): Promise<Lock> {
  const folder = join(data, 'lock');
  await mkdir(folder, { recursive: true });
  const { dev, ino } = await stat(folder, { bigint: true });
  const command = clip(
    process.argv
      .slice(1)
      .join(' ')
      .replace(/\p{Cc}/gu, ' ') || process.argv0,
    200,
  );
  const claim: Claim = { format: 1, folderId: `${dev}/${ino}`, owner: await identify(process.pid), command };
  const path = join(folder, `${randomUUID()}.json`);
  const release = (): Promise<void> => rm(path, { force: true });

  const deadline = performance.now() + PATIENCE_MS;
  for (let attempt = 1; ; attempt++) {
    await writeClaim(path, claim);
    const rival = await findRival(folder, path, claim.folderId).catch(async (error: unknown) => {
      await release();
      throw error;
    });
    if (!rival) break;
    await release();
    if (attempt >= 5 && performance.now() > deadline) throw inUse(data, rival);
    await sleep(randomInt(10, 100));
  }
  return { release, recordServer: async (pid) => writeClaim(path, { ...claim, server: await identify(pid) }) };
}

async function writeClaim(path: string, claim: Claim): Promise<void> {
  await writeFile(`${path}.new`, JSON.stringify(claim));
  await rename(`${path}.new`, path);
}

async function findRival(folder: string, ownPath: string, folderId: string): Promise<Claim | undefined> {
  for (const name of await readdir(folder)) {
    const path = join(folder, name);
    if (path === ownPath || !name.endsWith('.json')) continue;
    const claim = await readClaim(path);
    // The claim's owner has withdrawn it, and may write it again at any moment.
    if (claim === 'gone') continue;
    if (claim?.folderId === folderId) {
      if (await isRunning(claim.owner)) return claim;
      if (claim.server && !(await endOrphan(claim.server)))
        return { ...claim, owner: claim.server, command: 'temporal' };
    }
    await rm(path, { force: true });
  }
  return undefined;
}

/** Claims are renamed into place, so only a power failure leaves a partial one, and then its owner is dead too. */
async function readClaim(path: string): Promise<Claim | 'gone' | undefined> {
  try {
    const claim = JSON.parse(await readFile(path, 'utf8')) as Claim | null;
    return claim?.owner ? claim : undefined;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return 'gone';
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}

/** Kills a process only if its start time proves it to be the recorded server. Returns whether the server is gone. */
async function endOrphan(server: ProcessIdentity): Promise<boolean> {
  if (server.born === undefined || !(await isRunning(server))) return true;
  try {
    process.kill(server.pid, 'SIGKILL');
  } catch {
    // The process has just died, or belongs to another user. The wait below finds out which.
  }
  for (const deadline = performance.now() + SERVER_DIES_WITHIN_MS; performance.now() < deadline; await sleep(10)) {
    if (!(await isRunning(server))) return true;
  }
  return false;
}

function inUse(data: string, { owner, command }: Claim): OutlastError {
  return new OutlastError('data_in_use', `The data folder ${data} is in use by process ${owner.pid} (${command}).`, {
    fix: 'Stop that process, or choose another folder with --data.',
  });
}
