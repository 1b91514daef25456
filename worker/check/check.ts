import { unlessNotFound } from '../../client/call.js';
import type { Engine } from '../../client/engine.js';
import type { HistoryEvent } from '../../client/status/history.js';
import { listRuns } from '../../client/status/list.js';
import { explainMisfit, replayProblem, unknownOperationProblem } from '../../client/status/replay-problem.js';
import { show } from '../../common/text.js';
import { hasCode } from '../../contract/errors/outlast-error.js';
import type { Problem, Run } from '../../contract/run.js';
import { shortVersion, type StayReason } from '../../contract/temporal/code-marker.js';
import type { App } from '../app/load.js';
import { bundleApp } from '../bundle/bundle.js';
import type { Limits } from '../sandbox/limits.js';
import type { Replayed } from '../temporal-internals/observed-run.js';
import { queuesOf } from '../steps/queues.js';
import { chooseCode, historyOf } from '../versions/choose.js';
import { recordedCode, splitAtLastTask } from '../versions/history.js';
import { CodeStore } from '../versions/store.js';
import { openReplayer, type Replayer } from './replayer.js';
import { retiredQueueProblem } from './retired-queue.js';

type CheckedRun = Pick<Run, 'id' | 'operation'>;
type Staying = { version: string; reason: StayReason; message: string };
type Broken = Omit<Problem, 'code'> & { code: Problem['code'] | 'unknown_step' };

/** What a deploy of the app would do to each unfinished run. */
export interface CheckReport {
  checked: number;
  /** They would continue on the app's code. */
  following: CheckedRun[];
  /** They would continue on the code that they are on. */
  staying: (CheckedRun & Staying)[];
  broken: (CheckedRun & Broken)[];
}

interface Checking {
  app: App;
  engine: Engine;
  store: CodeStore;
  replayer: Replayer;
}

/** Decides for every unfinished run as a worker with this app would. It changes nothing, and runs no step. */
export async function checkApp(app: App, engine: Engine, limits?: Limits): Promise<CheckReport> {
  const bundle = await bundleApp(app);
  const checking = {
    app,
    engine,
    store: new CodeStore(engine, bundle),
    replayer: openReplayer(engine, bundle, limits),
  };
  const report: CheckReport = { checked: 0, following: [], staying: [], broken: [] };
  try {
    for await (const run of unfinishedRuns(engine)) {
      const events = await unlessNotFound(historyOf(engine, run.id, ''));
      if (!events) continue;
      let verdict = await verdictOn(checking, run, events).catch((error: unknown) => {
        if (!hasCode(error, 'code_missing', 'storage_missing')) throw error;
        return { code: error.code, message: error.message, fix: error.fix } as Broken;
      });
      if (!verdict || !('code' in verdict))
        verdict = retiredQueueProblem(engine.taskQueue, queuesOf(app), events) ?? verdict;
      report.checked++;
      if (!verdict) report.following.push(run);
      else if ('code' in verdict) report.broken.push({ ...run, ...verdict });
      else report.staying.push({ ...run, ...verdict });
    }
  } finally {
    await checking.replayer.close();
  }
  return report;
}

async function* unfinishedRuns(engine: Engine): AsyncIterable<CheckedRun> {
  let cursor: string | undefined;
  do {
    const page = await listRuns(engine, { status: 'unfinished', limit: 200, cursor });
    for (const { id, operation } of page.runs) yield { id, operation };
    cursor = page.cursor;
  } while (cursor);
}

/** Returns `undefined` for a run that would follow the deploy. */
async function verdictOn(
  { app, engine, store, replayer }: Checking,
  { id, operation }: CheckedRun,
  events: HistoryEvent[],
): Promise<Staying | Broken | undefined> {
  let replaying: Promise<Replayed> | undefined;
  const tryDeployed = (): Promise<Replayed> => (replaying ??= replayer.replay(id, events));
  const problemOf = (reason: string): Problem => replayProblem({ id, type: operation }, reason);
  const { version, stayed, misfit } = await chooseCode(engine, store, { id, operation, events, tryDeployed });

  if (!stayed) {
    const { failure: reason } = await tryDeployed();
    // The replay of a run that has not begun executes no code, so it also succeeds without the operation.
    const isDeployed = store.deployed.operations.includes(operation);
    if (reason === undefined) return isDeployed ? undefined : unknownOperationProblem(operation);
    const problem = problemOf(reason);
    const isUnstored = splitAtLastTask(events).handled.length > 0 && recordedCode(events).version === undefined;
    const note = " The run began on Outlast's first release, which stored no code for it to stay on.";
    return isUnstored ? { ...problem, message: problem.message + note } : problem;
  }

  const stored = await store.link(version);
  const { failure: reason } = await replayer.replay(id, events, stored);
  if (reason !== undefined) return problemOf(reason);
  const canRun = (step: string): boolean => app.steps.some(({ name, policy }) => name === step && !policy.external);
  const gone = stored.operations[operation]?.steps.filter((step) => !canRun(step)) ?? [];
  if (gone.length > 0) {
    return {
      code: 'unknown_step',
      message: `The run would stay on version ${shortVersion(version)}, which may call steps that this code lacks: ${gone.map(show).join(', ')}.`,
      fix: 'Keep exporting each step until such runs have finished. To rename a step, give it its old name with { name }.',
    };
  }
  const why = misfit === undefined ? '' : ` ${explainMisfit(misfit)}`;
  const message =
    stayed === 'contract' ? "Its contract has onDeploy: 'stay'." : `This code does not fit its history.${why}`;
  return { version, reason: stayed, message };
}
