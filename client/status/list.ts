import { LIST_STATUSES, type ListOptions, type RunPage } from '../../contract/client.js';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { NAME } from '../../contract/ids.js';
import type { Run } from '../../contract/run.js';
import { BUILT_IN } from '../../contract/temporal/formats.js';
import { compact } from '../../common/compact.js';
import { show } from '../../common/text.js';
import type { Engine } from '../engine.js';
import { type Cursor, markOf, readCursor, writeCursor } from './cursor.js';
import { decodeExecution, type Execution } from './execution.js';
import { listPage } from './list-budget.js';
import { readRun } from './read.js';
import { toRun } from './to-run.js';

export interface ListFilter extends Omit<ListOptions, 'operation'> {
  /** Lists only runs of these operations. Without it, every run on the task queue is listed. */
  operations?: string[];
}

const MAX_LIMIT = 200;

const FINAL_STATUSES = {
  succeeded: ['Completed'],
  failed: ['Failed', 'TimedOut'],
  canceled: ['Canceled', 'Terminated'],
};

/** Unfinished runs first, newest first; then the others, by when they finished. That order is Temporal's. */
export async function listRuns(engine: Engine, filter: ListFilter): Promise<RunPage> {
  const { operations, status, limit = 50, cursor, signal } = filter;
  if (status !== undefined && !LIST_STATUSES.includes(status)) {
    throw invalid('status', status, `Use one of: ${LIST_STATUSES.join(', ')}.`);
  }
  if (!Number.isInteger(limit) || limit < 1 || limit > MAX_LIMIT) {
    throw invalid('limit', limit, `Give a whole number from 1 to ${MAX_LIMIT}.`);
  }
  const names = operations?.filter((name) => NAME.test(name));
  if (names?.length === 0) return { runs: [] };

  const query = [
    `TaskQueue = ${quote(engine.taskQueue)}`,
    names ? `WorkflowType IN (${names.map(quote).join(', ')})` : `WorkflowType NOT STARTS_WITH ${quote(BUILT_IN)}`,
    statusClause(status),
  ].join(' AND ');
  const { pageToken, shown } = cursorFrom(cursor);
  const page = await listPage(engine, { query, pageSize: limit, nextPageToken: pageToken }, signal);
  const executions = await Promise.all(page.executions.map((info) => decodeExecution(engine, info)));
  const fresh = newestGenerations(executions).filter((execution) => !shown.includes(markOf(firstIdOf(execution))));
  // With a status, a run that ends leaves the list or joins it, so only the whole list can show it twice.
  const mayMove = status ? [] : fresh.filter(({ phase }) => phase === 'open');
  const marks = [...shown, ...mayMove.map((execution) => markOf(firstIdOf(execution)))];
  return compact({
    runs: fresh.map((execution) => toRun(execution, Date.now())),
    cursor: page.nextPageToken?.length ? writeCursor(page.nextPageToken, marks) : undefined,
  });
}

/** The id of the run's first execution, which all of its generations share. */
function firstIdOf({ facts, executionId }: Execution): string {
  return facts.continued?.firstExecutionId ?? executionId;
}

/** Temporal may list a new generation before it has marked the previous one as continued. */
function newestGenerations(executions: Execution[]): Execution[] {
  const generationOf = ({ facts }: Execution): number => facts.continued?.generation ?? 1;
  return executions.filter(
    (one) =>
      !executions.some((other) => firstIdOf(other) === firstIdOf(one) && generationOf(other) > generationOf(one)),
  );
}

/** The newest run that succeeded, with its result. */
export async function latestRun(engine: Engine, operation: string, signal?: AbortSignal): Promise<Run> {
  const { runs } = await listRuns(engine, { operations: [operation], status: 'succeeded', limit: 1, signal });
  if (runs[0]) return readRun(engine, runs[0].id, signal);
  throw new OutlastError('run_not_found', `No run of ${show(operation)} has succeeded yet.`, {
    fix: 'Start one, or wait for its schedule.',
  });
}

/**
 * "Unfinished" is written as "not ended". That includes `Paused` without naming it, which an older server would reject.
 */
function statusClause(status: ListFilter['status']): string {
  if (status && status !== 'unfinished') return `ExecutionStatus IN (${FINAL_STATUSES[status].map(quote).join(', ')})`;
  const leftOut = ['ContinuedAsNew', ...(status ? Object.values(FINAL_STATUSES).flat() : [])];
  return leftOut.map((each) => `ExecutionStatus != ${quote(each)}`).join(' AND ');
}

function cursorFrom(text?: string): Cursor {
  const cursor = text ? readCursor(String(text)) : { shown: [] };
  if (cursor) return cursor;
  throw invalid('cursor', text, 'Pass the cursor of the page before, unchanged.');
}

function quote(text: string): string {
  return `'${text.replace(/['\\]/g, '\\$&')}'`;
}

function invalid(name: string, value: unknown, fix: string): OutlastError {
  return new OutlastError('invalid_request', `The ${name} ${show(value)} is not valid.`, { fix });
}
