import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { bundleWorkflowCode, DefaultLogger } from '@temporalio/worker';
import { quiet } from '../apps/steps/activities/increment.js';
import type { Result } from '../harness/figure.js';
import type { Lab } from '../harness/lab.js';
import { median, summary } from '../harness/samples.js';

const APP = 'bench/apps/steps';
const ROUNDS = 7;

/** A worker with a running step is killed and started again, from a build and from source in turn, beside a bare one. */
export default async function* boot(lab: Lab): AsyncIterable<Result> {
  const { address, client } = await lab.temporal();
  const [build, bundle] = [join(lab.folder, 'build'), join(lab.folder, 'by-hand.js')];
  execFileSync(process.execPath, ['dist/cli/main.js', 'build', APP, '--out', build]);
  const workflowsPath = resolve('bench/apps/by-hand/workflows.ts');
  writeFileSync(bundle, (await bundleWorkflowCode({ workflowsPath, logger: new DefaultLogger('ERROR') })).code);

  let worker = await lab.worker(APP, address);
  let { id } = await client.start(quiet, 600_000);
  await worker.printed(new RegExp(`began ${id} 1 `));

  async function restart(app: string, boots: number[], resumes: number[]): Promise<void> {
    const killedMs = Date.now();
    process.kill(worker.pid, 'SIGKILL');
    worker = await lab.worker(app, address);
    boots.push(Date.now() - killedMs);
    const [, beganMs] = await worker.printed(new RegExp(`began ${id} 2 at (\\d+)\\.`));
    resumes.push(Number(beganMs) - killedMs);
    // A step that keeps losing its worker is suspected of the crashes, so each restart gets a new one.
    await client.cancel(id);
    ({ id } = await client.start(quiet, 600_000));
    await worker.printed(new RegExp(`began ${id} 1 `));
  }

  const [bare, built, source]: [number[], number[], number[]] = [[], [], []];
  const [builtResumes, sourceResumes]: [number[], number[]] = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    const startMs = Date.now();
    const started = lab.start(process.execPath, ['bench/apps/by-hand/boot.js', bundle], { TEMPORAL_ADDRESS: address });
    await started.printed(/The worker is ready/);
    bare.push(Date.now() - startMs);
    process.kill(started.pid, 'SIGKILL');
    await restart(build, built, builtResumes);
    await restart(APP, source, sourceResumes);
  }
  await client.cancel(id);

  const unit = "times a bare Temporal worker's boot";
  yield {
    name: "a built worker's boot",
    value: median(built) / median(bare),
    unit,
    target: { atMost: 1 },
    details: [summary('built', built, 'ms'), summary('from source', source, 'ms'), summary('bare', bare, 'ms')],
  };
  yield { name: "a worker's boot from source", value: median(source) / median(bare), unit, target: { atMost: 1.2 } };
  yield {
    name: 'from kill -9 until the step runs again on a built worker',
    value: median(builtResumes) / median(bare),
    unit,
    target: { atMost: 1.2 },
    details: [summary('built', builtResumes, 'ms'), summary('from source', sourceResumes, 'ms')],
  };
}
