import { existsSync, mkdtempSync, readdirSync, rmSync, statfsSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const MEMORY = '/dev/shm';
const NEEDED_BYTES = 4 * 2 ** 30;
const PREFIX = `outlast-suite-${process.getuid?.()}-`;

/**
 * Makes the folder for the shared servers' databases. No test restarts those servers, so the folder is in memory if
 * there is room, which saves them a sixth of their CPU time.
 */
export function makeSuiteFolder() {
  const space = existsSync(MEMORY) && statfsSync(MEMORY);
  const parent = space && space.bavail * space.bsize > NEEDED_BYTES ? MEMORY : tmpdir();
  // A suite that is interrupted leaves its folder behind.
  for (const name of readdirSync(parent)) {
    if (name.startsWith(PREFIX) && hasEnded(parseInt(name.slice(PREFIX.length)))) {
      rmSync(join(parent, name), { recursive: true, force: true });
    }
  }
  return mkdtempSync(join(parent, `${PREFIX}${process.pid}-`));
}

function hasEnded(pid) {
  try {
    return !process.kill(pid, 0);
  } catch (error) {
    return error.code === 'ESRCH';
  }
}
