import { Worker } from '@temporalio/worker';
import { callTemporal } from '../client/call.js';
import type { Engine } from '../client/engine.js';
import type { HistoryEvent } from '../client/status/history.js';
import { listRuns } from '../client/status/list.js';
import { replayProblem } from '../client/status/problem.js';
import { hasCode } from '../contract/errors.js';
import type { Problem } from '../contract/run.js';
import type { App } from './app/load.js';
import { bundleApp } from './bundle/bundle.js';
import { PAYLOAD_CONVERTER } from './temporal-worker.js';

export interface BrokenRun extends Problem {
  id: string;
  operation: string;
}

export interface RunHistory {
  workflowId: string;
  history: { events?: HistoryEvent[] | null };
}

/** Replays every unfinished run against the app. It changes nothing, and runs no step. */
export async function checkApp(app: App, engine: Engine): Promise<{ checked: number; broken: BrokenRun[] }> {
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
  for (const [id, error] of await replay(app, engine, histories())) {
    const operation = operations.get(id) ?? '';
    broken.push({ id, operation, ...replayProblem(operation, error.message) });
  }
  return { checked: operations.size, broken };
}

/** The error of each history that the app cannot replay, by its workflow ID. */
export async function replay(
  app: App,
  engine: Engine,
  histories: AsyncIterable<RunHistory> | RunHistory[],
): Promise<Map<string, Error>> {
  const options = {
    workflowBundle: await bundleApp(app),
    dataConverter: { payloadConverterPath: PAYLOAD_CONVERTER, payloadCodecs: engine.converter.payloadCodecs },
  };
  const errors = new Map<string, Error>();
  for await (const { workflowId, error } of Worker.runReplayHistories(options, histories)) {
    if (error) errors.set(workflowId, error);
  }
  return errors;
}
