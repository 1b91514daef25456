import { expect, test } from '@jest/globals';
import { contract } from 'outlast';
import { sitesOnServerWith } from './own-server.js';

const newSite = sitesOnServerWith('frontend.WorkflowPauseEnabled=true');

/** Runs the command that the problem's fix gives. */
const follow = (site, { fix }) => site.temporal(...fix.match(/`temporal (.*)`/)[1].split(' '));

test.concurrent('a step that is paused in Temporal says so, and the command in its fix resumes it', async () => {
  const site = await newSite('test/problems/app');
  await site.startWorker();
  const { id } = await site.client.start(contract({ name: 'gated' }));
  await site.reached(id, 'begin');
  await site.temporal('activity', 'pause', '--workflow-id', id, '--activity-id', '1');
  const { problem } = await site.client.get(id);
  expect(problem).toMatchObject({ code: 'paused_in_temporal', message: expect.stringContaining('"gated"') });

  await follow(site, problem);
  expect((await site.client.get(id)).problem).toBeUndefined();
  site.open(id, 'end');
  expect(await site.client.result(id)).toBe('done');
});

test.concurrent('a run that is paused in Temporal says so, rather than that it has no worker', async () => {
  const site = await newSite();
  const { id } = await site.client.start(contract({ name: 'gated' }));
  await site.runWhere(id, (run) => run.problem?.code === 'no_worker');
  await site.temporal('workflow', 'pause', '--workflow-id', id);
  const { problem } = await site.client.get(id);
  expect(problem).toMatchObject({ code: 'paused_in_temporal', message: 'The run was paused in Temporal.' });

  await follow(site, problem);
  expect((await site.client.get(id)).problem?.code).not.toBe('paused_in_temporal');
});
