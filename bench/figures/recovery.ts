import assert from 'node:assert/strict';
import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { quiet } from '../apps/steps/activities/increment.js';
import { waiter } from '../apps/steps/workflows/count-up.js';
import type { Result } from '../harness/figure.js';
import type { Lab } from '../harness/lab.js';
import type { Started } from '../harness/process.js';
import { summary } from '../harness/samples.js';

const APP = 'bench/apps/steps';
const HEARTBEAT_TIMEOUT_MS = 15_000;
const ROUNDS = 7;

const beganMs = async (worker: Started, id: string, attempt: number): Promise<number> =>
  Number((await worker.printed(new RegExp(`began ${id} ${attempt} at (\\d+)\\.`)))[1]);

/** With a temporary folder of its own, a worker learns of another's loss only from Temporal. */
const anotherMachine = (lab: Lab): NodeJS.ProcessEnv => ({ TMPDIR: mkdtempSync(join(lab.folder, 'tmp-')) });

export default async function* recovery(lab: Lab): AsyncIterable<Result> {
  const { address, client } = await lab.temporal();
  let worker = await lab.worker(APP, address);
  let { id } = await client.start(quiet, 600_000);
  await beganMs(worker, id, 1);
  const resumes: number[] = [];
  for (let round = 1; round <= ROUNDS; round++) {
    process.kill(worker.pid, 'SIGKILL');
    worker = await lab.worker(APP, address);
    const [, readyAt = ''] = await worker.printed(/"time":"([^"]+)".*The worker is ready/);
    resumes.push((await beganMs(worker, id, 2)) - Date.parse(readyAt));
    // A step that keeps losing its worker is suspected, and waits for a process of its own. So each round has a new one.
    await client.cancel(id);
    ({ id } = await client.start(quiet, 600_000));
    await beganMs(worker, id, 1);
  }
  yield {
    name: 'the slowest resume after a restart on the same machine',
    value: Math.max(...resumes),
    unit: 'ms after the worker is ready',
    target: { atMost: 500 },
    details: [summary('resume', resumes, 'ms')],
  };

  // A killed process closes its connections, and a stopped one leaves them open, as a machine that is gone does.
  for (const [how, signal] of [['killed', 'SIGKILL'] as const, ['silent', 'SIGSTOP'] as const]) {
    const waiting = await client.start(waiter);
    for await (const run of client.watch(waiting.id)) if (run.status === 'waiting') break;
    const survivor = await lab.worker(APP, address, [], anotherMachine(lab));
    await sleep(1000);
    process.kill(worker.pid, signal);
    const goneMs = Date.now();
    await client.signal(waiting.id, 'go', 7);
    assert.equal(await client.result(waiting.id), 7);
    const stickyMs = Date.now() - goneMs;
    const [, resumedMs] = await survivor.printed(new RegExp(`began ${id} \\d+ at (\\d+)\\.`));
    if (how === 'silent') process.kill(worker.pid, 'SIGKILL');
    worker = survivor;
    yield {
      name: `a ${how} worker's step resumes on another machine`,
      value: Number(resumedMs) - goneMs - HEARTBEAT_TIMEOUT_MS,
      unit: 'ms after the heartbeat timeout',
      target: { atMost: 1500 },
    };
    yield { name: 'a run that it had in memory goes on after', value: stickyMs, unit: 'ms', target: { atMost: 9999 } };
  }
  await client.cancel(id);
}
