// Workflow code in a run that the first release began. Each worker replays the earlier rounds, and then does its own.
import assert from 'node:assert/strict';
import type { Scenario, ScenarioContext } from '../plan.js';

type During = (context: ScenarioContext, id: string, phase: number) => Promise<unknown>;

/** `name` is a round in `app/workflows/rounds.ts`, and `expected` is what it returns under the first release. */
function round(name: string, expected: unknown, during?: During): Scenario {
  return async (context) => {
    const { start, client, where, effects, releases, inEveryPhase } = context;
    const id = await start('rounds', { name, count: releases.length });
    await inEveryPhase(async (phase, release) => {
      if (phase > 1) await client.signal(id, 'next', null);
      await during?.(context, id, phase);
      const recorded = () => effects(id, 'round').find(({ value }) => value.length === phase);
      await where(id, () => recorded());
      assert.deepEqual([recorded().release, recorded().value], [release, Array(phase).fill(expected)]);
      await where(id, (run) => run.finishedAt || run.waitingFor?.some((wait) => wait.name === 'next'));
    });
    assert.deepEqual((await context.ended(id)).result, Array(releases.length).fill(expected));
    const workers = context.advancedBy(await context.events(id));
    assert.deepEqual(
      workers.filter((release, index) => release !== workers[index - 1]),
      releases,
    );
  };
}

const approveTwice: During = async ({ where, effects, client }, id, phase) => {
  await where(id, () => effects(id, 'raced').some((effect) => effect.phase === phase));
  for (const word of ['first', 'second']) await client.signal(id, 'approve', word);
};

const newRunHasLaterFeatures: During = async ({ where, effects, client, releases }, id, phase) => {
  if (releases[phase - 1] !== 'new') return;
  await where(id, () => effects(id, 'round').length >= phase);
  const other = await client.start('rounds', { name: 'laterFeatures', count: 1 });
  assert.deepEqual(await client.result(other.id), [['no error', 'function', 'cloned']]);
};

const declined = { ok: false, error: { code: 'declined', message: 'No.' } };

export const roundScenarios: Record<string, Scenario> = {
  'a wait that lost a race still takes the next signal': round('race', ['nobody', 'second'], approveTwice),
  'a negative sleep or timeout is still refused': round('passedTime', ['invalid_option', 'invalid_option']),
  'a sleep until a date and structuredClone are still missing, though a new run beside it has them': round(
    'laterFeatures',
    ['invalid_option', 'undefined', 'structuredClone is not defined'],
    newRunHasLaterFeatures,
  ),
  'a burst of 300 calls': round('burst', true),
  'local steps that are retried': round('localSteps', 1),
  'children, called and mapped': round('children', [2, [4, 6]]),
  'a map, and then a step with progress': round('mapThenProgress', [1, 2, 3]),
  "an Error in a step's result is a plain object": round('errorInResult', [false, true]),
  'a caught error keeps its code and its cause': round(
    'caughtErrors',
    ['card_declined', 'step_failed', 'step_failed', 'step_failed'].map((code) => `${code} from ApplicationFailure`),
  ),
  "a map's collected errors gain no field": round('collectedErrors', [declined, declined, declined]),
  'a circular argument keeps its code': round('circularArgument', 'too_large'),
  'parallel calls of every kind keep their order': round('interleaving', [1, 2, [1], 1, 2, 'wait_timeout']),
};
