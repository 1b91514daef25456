import { createRequire } from 'node:module';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import * as esm from 'outlast';
import { sitesOfThisFile } from '../support/site.js';
import { writeApp } from '../support/write-app.js';

const require = createRequire(import.meta.url);
const cjs = require('outlast');
const newSite = sitesOfThisFile();

test('each entry point exports the same names to require() as to import', async () => {
  for (const path of Object.keys(require('outlast/package.json').exports).filter((path) => !path.endsWith('.json'))) {
    const name = `outlast${path.slice(1)}`;
    expect([name, Object.keys(require(name)).sort()]).toEqual([name, Object.keys(await import(name)).sort()]);
  }
});

test('errors, steps, contracts and clients of one form are recognised by the other', async () => {
  expect(cjs.OutlastError).not.toBe(esm.OutlastError);
  const site = await newSite();
  const app = writeApp(join(site.folder, 'mixed'), {
    'contracts.cjs': `
      const { contract, file } = require('outlast');
      const { z } = require('zod');
      exports.pay = contract({ name: 'pay', input: z.object({ bill: file(), cents: z.number() }) });`,
    'activities/old.cjs': `
      const { OutlastError } = require('outlast');
      const { step } = require('outlast/activities');
      exports.charge = step((cents, ctx) => {
        if (cents > 100) throw new OutlastError('declined', 'Attempt ' + ctx.attempt, { retry: false });
        return ctx.runId;
      });`,
    'activities/new.ts': `
      import { step } from 'outlast/activities';
      import old from './old.cjs';
      export const chargeInside = step({ isolate: true }, (cents: number) => old.charge(cents));`,
    'workflows/pay.ts': `
      import { OutlastError } from 'outlast';
      import { operation } from 'outlast/workflows';
      import contracts from '../contracts.cjs';
      import { chargeInside } from '../activities/new.js';
      import old from '../activities/old.cjs';
      export const pay = operation(contracts.pay, async ({ bill, cents }) => {
        const refusal = await old.charge(500).catch((error) => error instanceof OutlastError && error.message);
        return [bill.type, refusal, await chargeInside(cents)];
      });`,
  });
  await site.startWorker({ app });
  const { pay } = require(join(app, 'contracts.cjs'));

  const client = await require('outlast/client').connect(site.settings);
  try {
    const bill = await client.upload(new Blob(['a,b']), { name: 'bill.csv' });
    const { id } = await site.client.start(pay, { bill, cents: 1 });
    expect(await client.result(id)).toEqual(['text/csv', 'Attempt 1', id]);

    const declined = await client.start(pay, { bill, cents: 500 });
    const error = await client.result(declined.id).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(esm.OutlastError);
    expect(error).toMatchObject({ code: 'declined', message: 'Attempt 1' });
    await expect(site.client.result(declined.id)).rejects.toBeInstanceOf(cjs.OutlastError);

    const handler = require('outlast/http').createHandler({ operations: [pay], client: site.client, public: true });
    const statusOf = async (path) => (await handler(new Request(`http://localhost${path}`))).status;
    const paths = [`/runs/${id}/result`, `/runs/${declined.id}/result`, '/runs/none', '/openapi.json', '/?console=js'];
    expect(await Promise.all(paths.map(statusOf))).toEqual([200, 422, 404, 200, 200]);
  } finally {
    await client.close();
  }
});
