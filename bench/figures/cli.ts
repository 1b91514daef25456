import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { connect } from 'outlast/remote';
import type { Result } from '../harness/figure.js';
import type { Lab } from '../harness/lab.js';
import { interleave, median, summary } from '../harness/samples.js';

const CLI = 'dist/cli/main.js';
const node = (...args: string[]): Promise<{ stdout: string }> => promisify(execFile)(process.execPath, args);

/** How quick the command line feels: its start-up, and the time from a save until `dev` runs the new code. */
export default async function* cli(lab: Lab): AsyncIterable<Result> {
  const app = join(lab.folder, 'app');
  for (const folder of ['activities', 'workflows', 'node_modules']) mkdirSync(join(app, folder), { recursive: true });
  symlinkSync(resolve('.'), join(app, 'node_modules/outlast'));
  symlinkSync(resolve('node_modules/zod'), join(app, 'node_modules/zod'));
  writeFileSync(join(app, 'package.json'), '{"type":"module"}');
  const sources = {
    activities: (version: number) =>
      `import { step } from 'outlast/activities'; export const get = step(() => ${version});`,
    workflows: (version: number) => `import { operation } from 'outlast/workflows'; import { z } from 'zod';
      import { get } from '../activities/a.js';
      export const a = operation({ name: 'a', input: z.unknown() }, async () => ({ activities: await get(), workflows: ${version} }));`,
  };
  const save = (folder: keyof typeof sources, version: number): void =>
    writeFileSync(join(app, folder, 'a.ts'), sources[folder](version));
  save('activities', 0);
  save('workflows', 0);
  const flags = ['--port=0', '--temporal-port=0', '--ui-port=0', `--data=${join(lab.folder, 'data')}`];
  const [, url = ''] = await lab.start(process.execPath, [CLI, 'dev', app, ...flags]).printed(/HTTP API +(http\S+)\s/);
  const client = await connect({ url });
  const { id } = await client.start('a');
  await client.result(id);

  const samples = await interleave(
    {
      bare: () => node('-e', '0'),
      help: async () => assert.match((await node(CLI, '--help')).stdout, /Examples/),
      status: async () => assert.match((await node(CLI, 'status', id, '--url', url)).stdout, /succeeded/),
    },
    { warmUp: 2, rounds: 20 },
  );
  for (const [side, atMost] of [
    ['help', 3],
    ['status', 5],
  ] as const) {
    const details = [summary(side, samples[side], 'ms'), summary('node -e 0', samples.bare, 'ms')];
    yield {
      name: `outlast ${side}`,
      value: median(samples[side]) / median(samples.bare),
      unit: 'times node -e 0',
      target: { atMost },
      details,
    };
  }

  for (const folder of ['activities', 'workflows'] as const) {
    const seconds: number[] = [];
    for (let version = 1; version <= 3; version++) {
      const savedMs = performance.now();
      save(folder, version);
      const signal = AbortSignal.timeout(60_000);
      for (let live: Record<string, number> = {}; live[folder] !== version;) {
        const run = await client.start('a', undefined, { signal });
        live = (await client.result(run.id, { signal })) as Record<string, number>;
      }
      seconds.push((performance.now() - savedMs) / 1000);
    }
    const details = [summary('from the save to a result', seconds, 's')];
    yield {
      name: `a saved file under ${folder}/ is live in dev`,
      value: median(seconds),
      unit: 's',
      target: { atMost: 4 },
      details,
    };
  }
}
