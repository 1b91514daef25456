import { join, relative, resolve } from 'node:path';
import { messageOf } from '../../common/text.js';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { shortVersion } from '../../contract/temporal/code-marker.js';
import { DEFAULT_FOLDER } from '../../worker/build/format.js';
import { requireWorker } from '../../worker/process/load-worker.js';
import { sourceFolder } from '../app-folder.js';
import { loadEnvFile } from '../env/env-file.js';
import { printJson, printLines } from '../terminal.js';

export async function build(path: string, { out, json }: { out?: string; json?: boolean }): Promise<void> {
  const source = sourceFolder(path);
  const folder = resolve(out ?? join(path, DEFAULT_FOLDER));
  loadEnvFile(source);
  // Before anything else loads the SDK, so that all of a worker's code goes into the cache.
  const cache = requireWorker(undefined);
  const { writeBuild } = await import('../../worker/build/write.js');
  const { app, version, unfollowed } = await writeBuild(source, folder).catch((error: unknown) => {
    if (!(error as NodeJS.ErrnoException).syscall) throw error;
    throw new OutlastError('invalid_option', `A build cannot be written to ${folder}: ${messageOf(error)}.`, {
      fix: 'Give --out a folder that you can write to.',
    });
  });
  cache.save(folder);
  for (const file of unfollowed) {
    printLines(process.stderr, [
      `note: ${file} imports a computed path. If that leads to TypeScript, also import the file by name, or the build lacks it.`,
    ]);
  }

  const [operations, steps] = [app.operations, app.steps].map((all) => all.map(({ name }) => name));
  if (json) return printJson(process.stdout, { folder, version, operations, steps });
  const shown = relative('.', folder) || '.';
  printLines(process.stdout, [
    `Built version ${shortVersion(version)} of ${operations?.join(', ')}.`,
    `Run it with: outlast worker ${/^[\w./\\-]+$/.test(shown) ? shown : `"${shown}"`}`,
  ]);
}
