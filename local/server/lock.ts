import { randomInt, randomUUID } from 'node:crypto';
import { mkdir, readdir, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { OutlastError } from '../../contract/errors.js';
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

/** Long enough for a holder that is on its way out, and for two that came at once to settle which goes first. */
const PATIENCE_MS = 1000;
const SERVER_DIES_WITHIN_MS = 10_000;

/**
 * Takes the data folder. Everyone writes a claim under a name of their own and only then looks for others, so of two
 * rivals at least one sees the other and steps back. A dead process's claim is removed by its unique name, which can
 * never remove a live one.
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
    // Its owner has stepped back, and may write it again at any moment.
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

/** Claims are renamed into place, so only a power cut tears one, and its owner died with it. */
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

/** Kills only a process whose birth proves it to be the recorded server. Tells whether the server is gone. */
async function endOrphan(server: ProcessIdentity): Promise<boolean> {
  if (server.born === undefined || !(await isRunning(server))) return true;
  try {
    process.kill(server.pid, 'SIGKILL');
  } catch {
    // It has just died, or is another user's. The wait tells which.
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
