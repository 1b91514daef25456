import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { connect } from 'outlast/client';
import { choosePort } from '../../dist/local/server/ports.js';
import { twice } from '../apps/passing/activities/twice.js';
import { reversingCodec } from '../apps/passing/codec.js';
import { stored } from '../http/serve.js';
import { openSite, type Site } from '../support/site.js';
import { until } from '../support/until.js';

let site: Site;
beforeAll(async () => void (site = await openSite()));
afterAll(() => site.close());

test("Temporal's codecs, interceptors and options pass through, and metrics are served", async () => {
  const port = await choosePort(0, 'metrics', '');
  const worker = site.startProcess(['test/apps/passing/worker.js', String(port)]);
  const started = [];
  const client = await connect({
    ...site.settings,
    payloadCodecs: [reversingCodec],
    clientOptions: {
      interceptors: { workflow: [{ start: (input, next) => (started.push(input.workflowType), next(input)) }] },
    },
  });
  await worker.printed(/worker ready/);

  for (const text of ['secret', 'secret'.repeat(50_000)]) {
    const { id } = await client.start(twice, text);
    expect((await client.result(id)) === text + text).toBe(true);
    expect((await client.get(id)).progress.message).toMatch(/^secret/);
    const history = await client.temporal.workflowService.getWorkflowExecutionHistory({
      namespace: 'default',
      execution: { workflowId: id },
    });
    const bytes = Buffer.from(history.constructor.encode(history).finish());
    expect([bytes.includes('secret'), bytes.includes('my-worker')]).toEqual([false, true]);
  }
  const values = stored(site).filter((path) => path.includes('/values/'));
  expect(values.length).toBeGreaterThanOrEqual(3);
  expect(values.filter((path) => readFileSync(path).includes('secret'))).toEqual([]);

  expect(started).toEqual(['twice', 'twice']);
  await worker.printed(/intercepted the step twice/);
  await worker.printed(/intercepted the run/);
  await until(async () =>
    /temporal_workflow_completed\{.*workflow_type="twice".*\} 2/.test(
      await (await fetch(`http://127.0.0.1:${port}/metrics`)).text(),
    ),
  );
  await client.close();
});
