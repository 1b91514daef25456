import type { ListOptions, RunPage } from '../../contract/client.js';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import type { Run } from '../../contract/run.js';
import { searchOf } from '../../contract/run-filter.js';
import { compact } from '../../common/compact.js';
import { show } from '../../common/text.js';
import type { Engine } from '../engine.js';
import { type Filter, invalidParameter, withQueryOf } from '../search/query.js';
import { type Cursor, markOf, readCursor, writeCursor } from './cursor.js';
import { decodeExecution, type Execution } from './execution.js';
import { listPage } from './list-budget.js';
import { readRun } from './read.js';
import { toRun } from './to-run.js';

export interface ListFilter extends Filter, Pick<ListOptions, 'limit' | 'cursor'> {}

/** Decides whether a run may be shown. */
type MayShow = (run: Run) => Promise<boolean>;

const MAX_LIMIT = 200;
/** How many runs a search passes over, before it returns a page that is not full. */
const MAX_PASSED_OVER = 1000;
/** That many rows take fewer calls than this, unless the runs keep changing their order. */
const MAX_CALLS = 12;

/** Unfinished runs first, newest first; then the others, by when they finished. That order is Temporal's. */
export async function listRuns(engine: Engine, filter: ListFilter, mayShow?: MayShow): Promise<RunPage> {
  const { limit = 50 } = filter;
  if (!Number.isInteger(limit) || limit < 1 || limit > MAX_LIMIT) {
    throw invalidParameter('limit', limit, `Give a whole number from 1 to ${MAX_LIMIT}.`);
  }
  const cursor = cursorFrom(filter.cursor);
  const page = await withQueryOf(engine, filter, (query) =>
    fillPage(engine, query, cursor, { ...filter, limit }, mayShow),
  );
  return page ?? { runs: [] };
}

/**
 * A plain list makes one call. A search reads on past the runs that it may not show, and ends its page exactly at a run
 * that it shows. Otherwise a short page, or the place in its cursor, would tell the caller that a hidden run matches.
 */
async function fillPage(
  engine: Engine,
  query: string,
  { pageToken, shown }: Cursor,
  filter: ListFilter & { limit: number },
  mayShow?: MayShow,
): Promise<RunPage> {
  const { limit, status, idPrefix = '', signal } = filter;
  const isSearch = Object.keys(searchOf(filter)).length > 0;
  const runs: Run[] = [];
  const marks = [...shown];
  const seen = new Set(shown);

  async function rowOf(execution: Execution, newest: Execution[]): Promise<Run | undefined> {
    // SQLite and MySQL ignore case when they compare the start of an id.
    if (!newest.includes(execution) || seen.has(markOfRun(execution)) || !execution.id.startsWith(idPrefix)) return;
    const run = toRun(execution, Date.now());
    return !mayShow || (await mayShow(run)) ? run : undefined;
  }

  let pageSize = limit;
  let passedOver = 0;
  for (let calls = 0; calls < MAX_CALLS; calls++) {
    const page = await listPage(engine, { query, pageSize, nextPageToken: pageToken }, signal);
    const executions = await Promise.all(page.executions.map((info) => decodeExecution(engine, info)));
    const newest = newestGenerations(executions);
    const rows = await Promise.all(executions.map((execution) => rowOf(execution, newest)));
    const found = executions.flatMap((execution, at) => (rows[at] ? [{ execution, run: rows[at], at }] : []));
    const last = found[limit - runs.length - 1];
    if (last && last.at + 1 < pageSize) {
      pageSize = last.at + 1;
      continue;
    }
    for (const { execution, run } of found) {
      runs.push(run);
      seen.add(markOfRun(execution));
      // With a status, a run that ends leaves the list or joins it, so only the whole list can show it twice.
      if (!status && execution.phase === 'open') marks.push(markOfRun(execution));
    }
    if (!page.nextPageToken?.length) return { runs };
    pageToken = page.nextPageToken;
    passedOver += executions.length - found.length;
    if (last || !isSearch || passedOver >= MAX_PASSED_OVER) break;
    pageSize = MAX_LIMIT;
  }
  return compact({ runs, cursor: pageToken && writeCursor(pageToken, marks) });
}

function markOfRun(execution: Execution): string {
  return markOf(firstIdOf(execution));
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

function cursorFrom(text?: string): Cursor {
  const cursor = text ? readCursor(String(text)) : { shown: [] };
  if (cursor) return cursor;
  throw invalidParameter('cursor', text, 'Pass the cursor of the page before, unchanged.');
}
