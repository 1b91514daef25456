import { createHash } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { suiteFolder } from './servers.js';
import { until } from './until.js';

/**
 * Starts a worker once no other site is starting the app's first worker, so that it finds the app's bundle in the cache.
 * A site never waits for itself, because its test may need several workers to start at the same moment.
 */
export async function afterFirstBuild<T>(app: string, site: string, start: () => Promise<T>): Promise<T> {
  const claim = join(suiteFolder, `build-${createHash('sha256').update(resolve(app)).digest('hex')}`);
  const ended = `${claim}.ended`;
  try {
    writeFileSync(claim, site, { flag: 'wx' });
  } catch (error) {
    if (error.code !== 'EEXIST') throw error;
    if (readFileSync(claim, 'utf8') !== site) await until(() => existsSync(ended), 200_000);
    return start();
  }
  return start().finally(() => writeFileSync(ended, ''));
}
