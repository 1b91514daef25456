// Runs that new code began. Phase 2 has only an old worker, phase 3 only a new one, and phase 4 both.
import assert from 'node:assert/strict';
import { eventually } from '../eventually.js';
import type { Scenario, ScenarioContext } from '../plan.js';

/** More than a step's default attempts, and than the crashes that it may have. */
const HANDED_BACK = 12;

/** Goes through phase 2, until the old worker has been offered the run's step many times. */
async function outlastOldWorker({ nextPhase, pendingStep, effects }: ScenarioContext, id: string) {
  await nextPhase();
  let first: number | undefined;
  await eventually(async () => {
    assert(!effects(id).some(({ release }) => release === 'old'), 'The old worker ran the step.');
    const step = await pendingStep(id);
    assert(step, 'The old worker ended the step.');
    first ??= step.attempt;
    return step.attempt >= first! + HANDED_BACK;
  });
  await nextPhase();
}

async function taskAttemptOf({ workflow }: ScenarioContext, id: string): Promise<number> {
  return (await workflow.getHandle(id).describe()).raw.pendingWorkflowTask?.attempt ?? 0;
}

/** Waits until the old worker has been offered the run's workflow task, and has not completed it. */
async function refusedByOldWorker(context: ScenarioContext, id: string) {
  await eventually(async () => {
    await context.where(id, (run) => !run.finishedAt);
    return (await taskAttemptOf(context, id)) > 1;
  });
}

function assertSecondAttempt({ effects }: ScenarioContext, id: string) {
  const tries = effects(id, 'try');
  assert.deepEqual(
    tries.map(({ attempt, key }) => [attempt, key]),
    [1, 2].map((attempt) => [attempt, tries[0].key]),
  );
}

/** Starts a run whose step holds in phase 1, and returns the run as it has ended in phase 3. */
async function held(context: ScenarioContext, operation: string, input: unknown) {
  const id = await context.start(operation, input);
  await context.saved(id, 'held in phase 1');
  await outlastOldWorker(context, id);
  return context.ended(id);
}

function resumed(operation: string, input: unknown, padding = 0): Scenario {
  return async (context) => {
    const { id, result } = await held(context, operation, input);
    assert.deepEqual(result, { phases: [1, 3], at: 0, padding });
    assertSecondAttempt(context, id);
  };
}

/** The signal comes in phase 2, and the old worker fails the workflow task that it brings. */
function signaled(operation: string, input: unknown, expected: unknown): Scenario {
  return async (context) => {
    const { start, where, nextPhase, client, ended } = context;
    const id = await start(operation, input);
    await where(id, (run) => run.status === 'waiting').then(nextPhase);
    await client.signal(id, 'go', 'now');
    await refusedByOldWorker(context, id).then(nextPhase);
    assert.deepEqual((await ended(id)).result, expected);
  };
}

export const newRunScenarios: Record<string, Scenario> = {
  'a task keeps its checkpoint and its attempts': resumed('resumes-task', { until: 3 }),
  'a step keeps a large checkpoint': resumed(
    'calls-step',
    { step: 'resumes', argument: { until: 3, large: true } },
    100_000,
  ),
  'a first task that only waits': signaled('waits', {}, 'now'),
  'a local step waits for a new worker': signaled('waits-then-local', undefined, ['new', 'now', 'new']),

  async 'the next generation of a run waits for a new worker'(context) {
    const { start, where, nextPhase, client, open, ended, events, workflow } = context;
    const id = await start('continues');
    for (const word of ['first', 'carried']) await client.signal(id, 'go', word);
    open(id, 'continue');
    await eventually(async () => (await events(id))[0].workflowExecutionStartedEventAttributes.continuedExecutionRunId);
    await where(id, (run) => run.status === 'waiting').then(nextPhase);
    // A reset offers the generation's first workflow task again, now that only the old worker is up.
    await workflow.workflowService.resetWorkflowExecution({
      namespace: 'default',
      workflowExecution: { workflowId: id },
      workflowTaskFinishEventId: (await events(id)).find((event) => event.workflowTaskCompletedEventAttributes).eventId,
      requestId: id,
    });
    await refusedByOldWorker(context, id).then(nextPhase);
    await client.signal(id, 'go', 'last');
    assert.deepEqual((await ended(id)).result, ['first', 'carried', 'last']);
  },

  async 'a rollback waits for a new worker'(context) {
    const { id, error, rollbackErrors } = await held(context, 'rolls-back', { until: 3, fails: true });
    assert.deepEqual([error.code, rollbackErrors], ['declined', undefined]);
    assert.deepEqual(context.effects(id, 'undone')[0].value.phases, [1, 3]);
    assertSecondAttempt(context, id);
  },

  async 'an interrupted step with retry: false is not run again'(context) {
    const { id, result } = await held(context, 'interrupted', 1);
    assert.deepEqual([result, context.effects(id).length], [['worker_lost'], 1]);
  },

  async 'equal nested calls keep their keys apart'(context) {
    const { id, status } = await held(context, 'calls-step', { step: 'paysFourTimes', argument: 3 });
    const keys = context.effects(id, 'pay').map(({ key }) => key);
    assert.deepEqual([status, keys.length, new Set(keys).size], ['succeeded', 4, 4]);
  },

  async 'a batch keeps the items in its chain of files'(context) {
    const items = [{ name: 'a' }, { name: 'b', gated: true }, { name: 'c', until: 3 }];
    const id = await context.start('batch', items);
    await context.saved(id, 'at b');
    context.open(id, 'b');
    await context.saved(id, 'held in phase 1');
    assert.match(await context.savedText(id), /"earlier"/);
    await outlastOldWorker(context, id);
    assert.deepEqual((await context.ended(id)).result, ['a in phase 1', 'b in phase 1', 'c in phase 3']);
    assert.equal(context.effects(id).length, 4);
  },

  async 'a poll keeps its checkpoint'(context) {
    const id = await context.start('polls', 3);
    await context.saved(id, 'first look');
    await outlastOldWorker(context, id);
    assert.equal((await context.ended(id)).result, 'first look in phase 1');
  },

  async 'a start time is not ignored by an old worker, and an old client reads the run as queued'(context) {
    const { clients, nextPhase, ended } = context;
    await nextPhase();
    const far = await clients.new.start('doubles', 1, { delay: '1h' });
    const near = await clients.new.start('doubles', 2, { delay: '2s' });
    await refusedByOldWorker(context, far.id).then(nextPhase);
    assert.equal((await ended(near.id)).result, 4);
    await eventually(async () => (await context.events(far.id)).some((event) => event.timerStartedEventAttributes));
    assert.equal((await clients.old.get(far.id)).status, 'queued');
    await clients.old.cancel(far.id);
    assert.equal((await ended(far.id)).status, 'canceled');
  },

  async 'a cancel from an old client waits for a new worker'(context) {
    const { start, where, nextPhase } = context;
    const id = await start('rolls-back', { until: 0 });
    await where(id, (run) => run.status === 'waiting').then(nextPhase);
    await context.clients.old.cancel(id);
    await refusedByOldWorker(context, id).then(nextPhase);
    assert.equal((await context.ended(id)).status, 'canceled');
    assert.deepEqual(context.effects(id, 'undone')[0].value.phases, [3]);
  },

  async 'side by side, each step with retry: false runs once, whoever began its run'(context) {
    const { start, where, nextPhase, client, ended, effects } = context;
    const ids = [await start('waits', { calls: 20 })];
    await where(ids[0]!, (run) => run.status === 'waiting').then(nextPhase);
    ids.push(await start('waits', { calls: 20 }));
    await where(ids[1]!, (run) => run.status === 'waiting').then(nextPhase);
    await nextPhase();
    while (ids.length < 6) ids.push(await start('waits', { calls: 20 }));
    for (const id of ids) await client.signal(id, 'go', 'now');
    // The old worker may be offered a new run's task many times in a row, and Temporal waits longer each time.
    const isStalled = async (id: string) => (await taskAttemptOf(context, id)) > 2;
    for (const id of ids) await eventually(async () => (await client.get(id)).finishedAt || isStalled(id));
    if ((await Promise.all(ids.map(isStalled))).includes(true)) await nextPhase();
    for (const id of ids) {
      assert.equal((await ended(id)).result, 'now');
      assert.deepEqual([effects(id).length, new Set(effects(id).map(({ key }) => key)).size], [20, 20]);
    }
  },
};
