// Steps of runs that the first release began, which are under way each time that the worker changes.
import assert from 'node:assert/strict';
import { eventually } from '../eventually.js';
import type { Scenario, ScenarioContext } from '../plan.js';

const LAST = 5;
const PHASES = [1, 2, 3, 4, 5];

function heldInEveryPhase({ inEveryPhase, saved }: ScenarioContext, id: string, last = LAST) {
  return inEveryPhase(async (phase) => phase < last && saved(id, `held in phase ${phase}`));
}

/** The first try ran on an old worker, so its keys are the ones that the first release makes. */
function assertSameKeys({ effects, releases }: ScenarioContext, id: string) {
  const tries = effects(id, 'try');
  assert.deepEqual(
    tries.map(({ release, attempt, key }) => [release, attempt, key]),
    releases.map((release, index) => [release, index + 1, tries[0].key]),
  );
  const nested = effects(id, 'pay').map(({ key }) => key);
  assert.notEqual(nested[0], nested[1]);
  assert.deepEqual(
    nested,
    releases.flatMap(() => nested.slice(0, 2)),
  );
}

function resumed(operation: string, input: unknown, { padding = 0, child = '' } = {}): Scenario {
  return async (context) => {
    const id = await context.start(operation, input);
    await eventually(() => context.effects(id + child).length > 0);
    await heldInEveryPhase(context, id + child);
    assert.deepEqual((await context.ended(id)).result, { phases: PHASES, at: 0, padding });
    assertSameKeys(context, id + child);
  };
}

export const oldRunScenarios: Record<string, Scenario> = {
  async 'a new worker starts the next generation of a run, with its unread signals'(context) {
    const { start, where, nextPhase, client, open, ended } = context;
    const id = await start('continues');
    await where(id, (run) => run.status === 'waiting').then(nextPhase);
    for (const word of ['first', 'carried', 'last']) await client.signal(id, 'go', word);
    open(id, 'continue');
    assert.deepEqual((await ended(id)).result, ['first', 'carried', 'last']);
  },

  "a task's small checkpoint, attempts and keys": resumed('resumes-task', { until: LAST }),
  "a step's large checkpoint": resumed(
    'calls-step',
    { step: 'resumes', argument: { until: LAST, large: true } },
    { padding: 100_000 },
  ),
  'an isolated step': resumed('calls-step', { step: 'resumesIsolated', argument: { until: LAST } }),
  'a child that is under way': resumed('calls-child', { until: LAST }, { child: '~1' }),

  async "a batch's finished items are not run again"(context) {
    // Each worker finishes two items and saves after each, so a chain of files would show.
    const items = PHASES.flatMap((phase) => [
      { name: `held ${phase}`, until: phase },
      { name: `gated ${phase}`, gated: true },
    ]);
    const id = await context.start('batch', items);
    await context.inEveryPhase(async (phase) => {
      await context.saved(id, `at gated ${phase}`);
      context.open(id, `gated ${phase}`);
      if (phase < LAST) await context.saved(id, `held in phase ${phase}`);
    });
    const expected = items.map(({ name }) => `${name} in phase ${name.at(-1)}`);
    assert.deepEqual((await context.ended(id)).result, expected);
    const tries = context.effects(id, 'item');
    assert.equal(tries.length, items.length + LAST - 1);
    assert.equal(new Set(tries.map(({ key }) => key)).size, items.length);
  },

  async 'failures count toward one limit'(context) {
    const id = await context.start('calls-step', { step: 'failsInEachPhase' });
    for (const phase of [1, 2, 3]) await context.saved(id, `held in phase ${phase}`).then(context.nextPhase);
    assert.equal((await context.ended(id)).error?.message, 'It failed in phase 4.');
    const tries = context.effects(id, 'try').map(({ phase, attempt }) => `${phase}.${attempt}`);
    assert.deepEqual(tries, ['1.1', '1.2', '2.3', '2.4', '3.5', '3.6', '4.7']);
  },

  async 'a step with retry: false is not run again'(context) {
    const id = await context.start('interrupted', LAST - 1);
    await heldInEveryPhase(context, id);
    assert.deepEqual((await context.ended(id)).result, Array(LAST - 1).fill('worker_lost'));
    const tries = context.effects(id, 'try');
    assert.deepEqual([tries.length, new Set(tries.map(({ key }) => key)).size], [LAST - 1, LAST - 1]);
  },

  async 'a poll keeps its checkpoint and its key'({ start, inEveryPhase, saved, where, effects, ended }) {
    const id = await start('polls', LAST);
    await saved(id, 'first look');
    await inEveryPhase((phase) => where(id, () => effects(id).some((look) => look.phase === phase)));
    assert.equal((await ended(id)).result, 'first look in phase 1');
    assert.equal(new Set(effects(id).map(({ key }) => key)).size, 1);
  },

  async 'a rollback that is under way'(context) {
    const id = await context.start('rolls-back', { until: LAST, fails: true });
    await heldInEveryPhase(context, id);
    const { status, error, rollbackErrors } = await context.ended(id);
    assert.deepEqual([status, error.code, rollbackErrors], ['failed', 'declined', undefined]);
    assert.deepEqual(context.effects(id, 'undone')[0].value.phases, PHASES);
    assertSameKeys(context, id);
  },

  async 'a rollback that a new worker begins and an old one ends'({ start, where, nextPhase, ...context }) {
    const id = await start('rolls-back', { until: 3 });
    await where(id, (run) => run.status === 'waiting').then(nextPhase);
    await context.client.cancel(id);
    await context.saved(id, 'held in phase 2').then(nextPhase);
    assert.equal((await context.ended(id)).status, 'canceled');
    assert.deepEqual(context.effects(id, 'undone')[0].value.phases, [2, 3]);
    assert.equal(new Set(context.effects(id, 'try').map(({ key }) => key)).size, 1);
  },

  async 'a lane that a metered worker put to sleep replays on an old worker'(context) {
    const ids: string[] = [];
    for (const until of [99, 0, 0]) ids.push(await context.start('in-lane', { lane: 'metered', until }));
    const [holder, next, last] = ids as [string, string, string];
    for (const id of ids) await eventually(async () => context.advancedBy(await context.events(id)).length > 0);
    const laneId: string = (await context.workflow.getHandle(holder).describe()).memo.outlast.lane;
    await context.nextPhase();
    const isLong = ({ timerStartedEventAttributes: timer }) => Number(timer?.startToFireTimeout.seconds) > 30;
    await eventually(async () => (await context.events(laneId)).some(isLong));
    await context.clients.new.terminate(last);
    const queued = async () => (await context.workflow.getHandle(laneId).describe()).memo['outlast.state'].lane.queued;
    await eventually(async () => (await queued()) === 1);
    await context.nextPhase();
    await context.clients.new.terminate(holder);
    assert.equal((await context.ended(next)).status, 'succeeded');
    assert.equal(context.advancedBy(await context.events(laneId)).at(-1), 'old');
  },

  async 'a lane admits one run at a time, in order'(context) {
    const ids: string[] = [];
    for (const phase of PHASES.slice(1)) ids.push(await context.start('in-lane', { lane: 'order', until: phase }));
    for (const id of ids) await eventually(async () => context.advancedBy(await context.events(id)).length > 0);
    await context.inEveryPhase(
      async (phase) => phase < LAST && context.saved(ids[phase - 1]!, `held in phase ${phase}`),
    );
    for (const [index, id] of ids.entries()) {
      assert.deepEqual((await context.ended(id)).result?.phases, [index + 1, index + 2]);
    }
  },
};
