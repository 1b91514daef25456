import { closeEngine } from '../../client/engine.js';
import { ping } from '../../client/health.js';
import { openClientEngine } from '../../client/storage/client-engine.js';
import { shortVersion } from '../../contract/temporal/code-marker.js';
import { loadAppWithHooks } from '../../worker/app/load.js';
import { checkApp } from '../../worker/check/check.js';
import { createLogger } from '../../worker/process/logger.js';
import { installRuntime } from '../../worker/temporal-internals/runtime.js';
import { appFolder } from '../app-folder.js';
import { loadEnvFile } from '../env/env-file.js';
import { EXIT, printJson, printLines } from '../terminal.js';

export async function check(path: string, { json }: { json?: boolean }): Promise<void> {
  const folder = appFolder(path);
  loadEnvFile(folder);
  installRuntime(createLogger({ level: 'silent' }));
  const app = await loadAppWithHooks(folder);
  const engine = openClientEngine();
  await ping(engine);
  const report = await checkApp(app, engine).finally(() => closeEngine(engine));

  if (report.broken.length > 0) process.exitCode = EXIT.failed;
  if (json) return printJson(process.stdout, report);
  const { checked, following, staying, broken } = report;
  if (checked === 0)
    return printLines(process.stdout, [`The task queue "${engine.taskQueue}" has no unfinished runs.`]);
  const runs = `${checked} unfinished run${checked === 1 ? '' : 's'} on the task queue "${engine.taskQueue}"`;
  printLines(process.stdout, [
    ...staying.flatMap(({ id, version, message }) => [
      `${id} stays on version ${shortVersion(version)}`,
      `  ${message}`,
      '',
    ]),
    ...broken.flatMap(({ id, message, fix }) => [`${id} would break`, `  ${message}`, `  fix: ${fix}`, '']),
    `Follow this code: ${following.length}. Stay on earlier code: ${staying.length}. Break: ${broken.length}.`,
    broken.length > 0 ? `This code would break ${broken.length} of ${runs}.` : `This code can continue all ${runs}.`,
  ]);
}
