import { workflowInfo } from '@temporalio/workflow';
import { operation } from 'outlast/workflows';
import { readClock } from '../activities/steps.js';

/** Reports what the sandbox shows around a local step, in each of three workflow tasks. */
export const taskClock = operation({ name: 'task-clock' }, async (_, run) => {
  const tasks = [];
  while (tasks.length < 3) {
    await run.sleep(1);
    const [before, startedMs] = [workflowInfo().historyLength, Date.now()];
    const realMs = await readClock();
    tasks.push({ before, after: workflowInfo().historyLength, startedMs, realMs });
  }
  return tasks;
});
