import { randomUUID } from 'node:crypto';
import { join, resolve } from 'node:path';
import { patchIdIn } from '../../client/temporal-internals/patch-marker.js';
import { fromPatchId } from '../../contract/temporal/code-marker.js';
import { failedTasksIn } from '../processes/failed-tasks.js';
import { writeApp } from '../support/write-app.js';

/**
 * Writes one version of an app. Its steps return the version's name, so a result shows whose steps ran, and `CODE` is
 * that name in its operations. `steps` names the steps that it has.
 */
export function writeVersion(site, name: string, operations: string, { steps = ['a', 'b'], files = {} } = {}) {
  return writeApp(join(site.folder, name), {
    'activities/steps.ts': `
      import { step } from 'outlast/activities';
      import { effect } from ${JSON.stringify(resolve('test/support/effects.js'))};
      const body = (what) => (_, ctx) => (effect(ctx, what), '${name}');
      const options = { quick: { local: true }, apart: { isolate: true } };
      ${steps.map((step) => `export const ${step} = step(options.${step} ?? {}, body('${step}'));`).join('\n')}`,
    'workflows/all.ts': `
      import { operation, patched } from 'outlast/workflows';
      import { z } from 'zod';
      import { ${steps.join(', ')} } from '../activities/steps.js';
      const CODE = '${name}';
      const signals = { go: z.void() };
      ${operations}`,
    ...files,
  });
}

/** Whether a worker has ever kept the run on earlier code. A test that a change still fits must check this. */
export async function hasStayed(site, id) {
  return (await site.history(id)).events.some((event) => fromPatchId(patchIdIn(event))?.stayed);
}

/** What the tests of deploys do with runs. */
export function driverOf(site) {
  const { client } = site;
  const waiting = (id, until = () => true) => site.runWhere(id, (run) => run.status === 'waiting' && until(run));
  const go = (id, ...payload) => client.temporal.workflow.getHandle(id).signal('go', ...payload);
  const eventsOf = async (id) => (await site.history(id)).events;
  /** Starts a run through Temporal, so that the worker's contract applies. */
  async function begin(name) {
    const options = { taskQueue: site.settings.taskQueue, workflowTaskTimeout: 5000 };
    return (await client.temporal.workflow.start(name, { ...options, workflowId: `${name}-${randomUUID()}` }))
      .workflowId;
  }
  return {
    go,
    waiting,
    begin,
    async start(name) {
      const id = await begin(name);
      await waiting(id);
      return id;
    },
    /** Sends `go`, and waits until the run has run another step and waits again. */
    async advance(id) {
      const before = site.effects(id).length;
      await go(id);
      await site.runWhere(id, () => site.effects(id).length > before);
      await waiting(id);
    },
    async finish(id, ...payload) {
      await go(id, ...payload);
      const run = await site.runWhere(
        id,
        (run) => run.finishedAt ?? (run.problem?.code !== 'no_worker' && run.problem),
      );
      return run.problem ?? run.error ?? run.result;
    },
    stepsOf: (id) => site.effects(id).map(({ what }) => what),
    failedTasks: async (id) => failedTasksIn(await eventsOf(id)).length,
    async check(app, ...flags) {
      const checking = site.startProcess(['dist/cli/main.js', 'check', app, ...flags]);
      return { exit: await checking.exited, output: checking.output };
    },
  };
}
