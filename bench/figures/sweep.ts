/* eslint-disable no-restricted-imports -- No entry point sweeps on demand, or as of a later day. */
import assert from 'node:assert/strict';
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { contract } from 'outlast';
import { connect } from 'outlast/client';
import { digestOf } from '../../storage/hash.js';
import { sweep } from '../../worker/sweep.js';
import { countCalls } from '../harness/count-calls.js';
import type { Result } from '../harness/figure.js';
import { inFlight } from '../harness/in-flight.js';
import type { Lab } from '../harness/lab.js';

const EACH = 1000;
const TWO_DAYS_MS = 48 * 3_600_000;

/** One sweep of a folder with a large value for each of 2,000 runs, of which Temporal has forgotten half. */
export default async function* sweepFigure(lab: Lab): AsyncIterable<Result> {
  const { address, client: direct } = await lab.temporal({ tuned: false });
  const counter = await countCalls(lab, address);
  const { engine, close } = await connect({ address: counter.address, storage: join(lab.folder, 'swept') });
  lab.onClose(close);

  const retained: string[] = [];
  const idle = contract({ name: 'idle' });
  await inFlight(EACH, 20, async () => void retained.push((await direct.start(idle)).id));
  const runs = join(engine.storage.store.location, engine.storage.root, 'runs');
  for (const id of retained.flatMap((each) => [each, `${each}-forgotten`])) {
    mkdirSync(join(runs, digestOf(id), 'values'), { recursive: true });
    writeFileSync(join(runs, digestOf(id), 'owner.1'), id);
    writeFileSync(join(runs, digestOf(id), 'values', digestOf('value')), 'a value');
  }

  const [startedMs, cpuBefore] = [performance.now(), process.cpuUsage()];
  const swept = await sweep(engine, Date.now() + TWO_DAYS_MS);
  const seconds = (performance.now() - startedMs) / 1000;
  const { user, system } = process.cpuUsage(cpuBefore);
  assert.deepEqual(swept, { files: 0, runs: EACH });
  assert.deepEqual(readdirSync(runs).sort(), retained.map((id) => digestOf(id)).sort());
  yield {
    name: 'a sweep',
    value: (2 * EACH) / seconds,
    unit: 'runs a second',
    target: { atLeast: 200 },
    details: [
      `${EACH} runs kept and ${EACH} deleted in ${seconds.toFixed(1)} s`,
      `${((user + system) / 1000 / (2 * EACH)).toFixed(1)} ms of processor time a run`,
    ],
  };
  yield {
    name: 'its load on Temporal',
    value: counter.calls() / seconds,
    unit: 'calls a second',
    target: { atMost: 320 },
  };
}
