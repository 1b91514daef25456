/** Looks for runs that are paused or have a problem. A list shows no problem, so each run takes a call of its own. */
import { hasCode } from '../../contract/errors/outlast-error.js';
import { isPaused, type Run } from '../../contract/run.js';
import { compact } from '../../common/compact.js';
import type { Engine } from '../engine.js';
import { decodeExecution, type Execution, findWorkflow } from '../status/execution.js';
import { withPendingResume } from '../status/pending-resume.js';
import { problemOf } from '../status/problem.js';
import { toRun } from '../status/to-run.js';
import type { ListedRun } from './visibility.js';

const MAX_CHECKED = 200;
const AT_ONCE = 10;
const MAX_MS = 3000;

/** One unfinished run of the list. Without `execution`, it was not checked. */
export interface Scanned {
  operation: string;
  execution?: Execution;
  /** It is set if the run needs attention. */
  troubled?: Run;
}

export async function scanRuns(engine: Engine, listed: ListedRun[]): Promise<Scanned[]> {
  const decoded = await Promise.allSettled(listed.map((info) => decodeExecution(engine, info)));
  const rows = decoded.flatMap((row) => (row.status === 'fulfilled' ? row.value : []));
  const waiting = inScanOrder(rows).slice(0, MAX_CHECKED).values();
  const untilMs = performance.now() + MAX_MS;
  const checked = new Map<unknown, Scanned>();

  async function work(): Promise<void> {
    for (const row of waiting) {
      if (performance.now() > untilMs) return;
      try {
        checked.set(row.id, await check(engine, row));
      } catch (error) {
        // A run that cannot be read stays unchecked, and must not hide the others.
        if (hasCode(error, 'client_closed')) throw error;
      }
    }
  }
  await Promise.all(Array.from({ length: AT_ONCE }, work));
  return listed.map(({ execution, type }) => checked.get(execution?.workflowId) ?? { operation: type?.name ?? '' });
}

/**
 * Runs that the list shows as paused come first. Then the operations take turns, each with its oldest run, so that one
 * operation's long queue does not hide another's trouble.
 */
export function inScanOrder<Row extends Pick<Execution, 'type' | 'startedMs' | 'state' | 'paused'>>(
  rows: Row[],
): Row[] {
  const turns = new Map<string, number>();
  const ranked = rows
    .toSorted((one, other) => one.startedMs - other.startedMs)
    .map((row) => {
      if (row.paused || row.state.pause?.steps?.length) return { row, turn: 0 };
      const turn = (turns.get(row.type) ?? 0) + 1;
      turns.set(row.type, turn);
      return { row, turn };
    });
  return ranked.sort((one, other) => one.turn - other.turn).map(({ row }) => row);
}

async function check(engine: Engine, row: Execution): Promise<Scanned> {
  const execution = await findWorkflow(engine, row.id);
  if (execution?.phase !== 'open' || execution.type !== row.type) return { operation: row.type, execution: row };
  const current = toRun(await withPendingResume(engine, execution), Date.now());
  const run = compact({ ...current, problem: await problemOf(engine, execution) });
  return { operation: row.type, execution, troubled: run.problem || isPaused(run) ? run : undefined };
}
