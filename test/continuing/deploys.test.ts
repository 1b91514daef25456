import { expect, test } from '@jest/globals';
import { driverOf, writeVersion } from '../deploys/versions.js';
import { sitesOfThisFile } from '../support/site.js';

const newSite = sitesOfThisFile();

/** Each of its three generations takes one signal, and reports whose code ran it. */
const generations = (name, { before = '', options = '' } = {}) => `
  export const ${name} = operation({ name: '${name}', signals, ${options} }, async (earlier, run) => {
    ${before}
    await a();
    await run.waitFor('go');
    const codes = [...(earlier ?? []), CODE];
    return codes.length < 3 ? run.continueWith(codes) : codes;
  });`;

test('after kill -9 and a deploy, the next generation takes the newest code and contract', async () => {
  const site = await newSite();
  const { start, go } = driverOf(site);
  const pinned = generations('pinned', { options: "onDeploy: 'stay'" });
  const v1 = ['changed', 'stricter', 'removed'].map((name) => generations(name));
  const v2 = [
    generations('changed', { before: 'await b();' }),
    generations('stricter', { options: 'input: z.array(z.number()).optional()' }),
  ];
  const worker = await site.startWorker({ app: writeVersion(site, 'v1', pinned + v1.join('')) });
  const ids = await Promise.all(['changed', 'pinned', 'stricter', 'removed'].map(start));
  await worker.kill();
  for (const id of [...ids, ...ids, ...ids]) await go(id);
  await site.startWorker({ app: writeVersion(site, 'v2', pinned + v2.join('')) });

  const runs = await Promise.all(ids.map((id) => site.runWhere(id, (run) => run.finishedAt)));
  expect(runs.map((run) => run.result ?? run.error.code)).toEqual([
    ['v1', 'v2', 'v2'],
    ['v1', 'v2', 'v2'],
    'invalid_input',
    ['v1', 'v1', 'v1'],
  ]);
});
