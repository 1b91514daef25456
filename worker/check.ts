import { callTemporal } from '../client/call.js';
import type { Engine } from '../client/engine.js';
import type { HistoryEvent } from '../client/status/history.js';
import { listRuns } from '../client/status/list.js';
import { replayProblem } from '../client/status/replay-problem.js';
import { findStuck } from '../client/status/stuck.js';
import { hasCode } from '../contract/errors/outlast-error.js';
import type { Problem } from '../contract/run.js';
import { TASK_FAILURE } from '../contract/temporal/task-failures.js';
import type { App } from './app/load.js';
import { bundleApp } from './bundle/bundle.js';
import { dataConverterOf } from './temporal/data-converter.js';
import { bundleHash } from './temporal-internals/bundle-hash.js';
import { defaultLimits } from './sandbox/limits.js';
import { replayPlacement } from './sandbox/replay-placement.js';
import { workerClass } from './temporal-internals/worker-class.js';

export interface BrokenRun extends Problem {
  id: string;
  operation: string;
}

export interface RunHistory {
  workflowId: string;
  history: { events?: HistoryEvent[] | null };
}

/** Replays every unfinished run against the app. It changes nothing, and runs no step. */
export async function checkApp(
  app: App,
  engine: Engine,
  limits = defaultLimits(),
): Promise<{ checked: number; broken: BrokenRun[] }> {
  const operations = new Map<string, string>();

  async function* histories(): AsyncIterable<RunHistory> {
    let cursor: string | undefined;
    do {
      const page = await listRuns(engine, { status: 'unfinished', limit: 200, cursor });
      for (const { id, operation } of page.runs) {
        try {
          const history = await callTemporal(engine, { runId: id }, () =>
            engine.temporal.workflow.getHandle(id).fetchHistory(),
          );
          operations.set(id, operation);
          yield { workflowId: id, history };
        } catch (error) {
          if (!hasCode(error, 'run_not_found')) throw error;
        }
      }
      cursor = page.cursor;
    } while (cursor);
  }

  const broken: BrokenRun[] = [];
  for (const [id, error] of await replay(app, engine, histories(), limits)) {
    const operation = operations.get(id) ?? '';
    broken.push({ id, operation, ...replayProblem({ id, type: operation }, error.message) });
  }
  return { checked: operations.size, broken };
}

/** The error of each history that the app cannot replay, by its workflow ID. */
export async function replay(
  app: App,
  engine: Engine,
  histories: AsyncIterable<RunHistory> | RunHistory[],
  limits = defaultLimits(),
): Promise<Map<string, Error>> {
  const workflowBundle = await bundleApp(app);
  const bundle = bundleHash(workflowBundle);
  const errors = new Map<string, Error>();

  /** A replay ends with the last completed workflow task, so it would not reach the loop of a stuck run. */
  async function* unlessStuck(): AsyncIterable<RunHistory> {
    for await (const each of histories) {
      const events = each.history.events ?? [];
      const unhandled = events.slice(events.findLastIndex((event) => event.workflowTaskCompletedEventAttributes) + 1);
      // If a mark cannot be decoded, the replay says why.
      const stuck = await findStuck(engine, each.workflowId, unhandled, bundle).catch(() => undefined);
      if (stuck) errors.set(each.workflowId, new Error(`${TASK_FAILURE.stuck} ${stuck.reason}`));
      else yield each;
    }
  }

  const options = { workflowBundle, dataConverter: dataConverterOf(engine), debugMode: false };
  const Worker = workerClass((hosting) => replayPlacement(limits, hosting));
  for await (const { workflowId, error } of Worker.runReplayHistories(options, unlessStuck())) {
    if (error) errors.set(workflowId, error);
  }
  return errors;
}
