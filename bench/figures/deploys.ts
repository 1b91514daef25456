import assert from 'node:assert/strict';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { contract } from 'outlast';
import type { Result } from '../harness/figure.js';
import type { Lab } from '../harness/lab.js';
import { memoryOf } from '../harness/memory.js';
import { summary } from '../harness/samples.js';

const VERSIONS = 100;
const report = contract({ name: 'report' });

/** No version's history fits another. The schema is a shared constant, so each version's code includes zod. */
function writeVersion(folder: string, version: number): string {
  const app = join(folder, `v${version}`);
  for (const name of ['activities', 'workflows']) mkdirSync(join(app, name), { recursive: true });
  writeFileSync(
    join(app, 'activities/steps.ts'),
    `import { step } from 'outlast/activities';
    export const first = step({ name: 'first-${version}' }, () => {});
    export const next = step(() => {});`,
  );
  writeFileSync(
    join(app, 'workflows/report.ts'),
    `import { operation } from 'outlast/workflows';
    import { z } from 'zod';
    import { first, next } from '../activities/steps.js';
    const input = z.object({ pages: z.number() });
    export const report = operation({ name: 'report', input, signals: { go: z.void() } }, async (_, run) => {
      await first();
      await run.waitFor('go');
      await next();
      run.progress({ done: ${version} });
      await run.sleep('1h');
    });`,
  );
  return app;
}

/** What it costs a worker to continue runs on earlier code. */
export default async function* deploys(lab: Lab): AsyncIterable<Result> {
  const { address, client } = await lab.temporal();
  mkdirSync(join(lab.folder, 'node_modules'));
  writeFileSync(join(lab.folder, 'package.json'), '{ "type": "module" }');
  symlinkSync(resolve('.'), join(lab.folder, 'node_modules/outlast'));
  symlinkSync(resolve('node_modules/zod'), join(lab.folder, 'node_modules/zod'));
  const apps = Array.from({ length: VERSIONS }, (_, version) => writeVersion(lab.folder, version));
  const deployed = writeVersion(lab.folder, VERSIONS);

  const env = { TEMPORAL_ADDRESS: address, OUTLAST_STORAGE: join(lab.folder, 'storage') };
  const deploying = lab.start(process.execPath, ['bench/apps/versions/deploy-main.js', ...apps], env);
  const behind: string[] = [];
  for (const index of apps.keys()) behind.push((await deploying.printed(new RegExp(`run ${index} is (\\S+)\\n`)))[1]!);
  await deploying.exited;

  const first = await lab.worker(deployed, address);
  const current: string[] = [];
  while (current.length < VERSIONS) {
    const { id } = await client.start(report, { pages: 1 });
    for await (const run of client.watch(id)) if (run.status === 'waiting') break;
    current.push(id);
  }
  await first.stop();

  /** A new worker loads each run, and keeps it in memory. */
  async function wake(ids: string[], versionOf: (index: number) => number): Promise<{ tookMs: number[]; mb: number }> {
    const worker = await lab.worker(deployed, address);
    const tookMs: number[] = [];
    for (const [index, id] of ids.entries()) {
      const startMs = performance.now();
      await client.temporal.workflow.getHandle(id).signal('go');
      let run = await client.get(id);
      while (run.progress === undefined && !run.problem) run = await client.get(id);
      tookMs.push(performance.now() - startMs);
      assert.equal(run.progress?.done, versionOf(index));
    }
    const mb = memoryOf(worker.pid).nowMb;
    await worker.stop();
    return { tookMs, mb };
  }
  const following = await wake(current, () => VERSIONS);
  const staying = await wake(behind, (index) => index);

  yield {
    name: 'a run that must stay behind finishes its next step after its signal, at the slowest',
    value: Math.max(...staying.tookMs),
    unit: 'ms',
    target: { atMost: 1000 },
    details: [
      summary('on earlier code', staying.tookMs, 'ms'),
      summary('on the deployed code', following.tookMs, 'ms'),
    ],
  };
  yield {
    name: `what ${VERSIONS} live versions add to a worker's memory`,
    value: staying.mb - following.mb,
    unit: 'MB',
    target: { atMost: 50 },
    details: [
      `${following.mb.toFixed(0)} MB with as many runs on one version, ${staying.mb.toFixed(0)} MB on ${VERSIONS}`,
    ],
  };
}
