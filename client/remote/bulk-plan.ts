/** Decides which runs a bulk action applies to. The console and the CLI show this plan, and then carry out exactly it. */
import type { Client } from '../../contract/client.js';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { isPaused, type Run } from '../../contract/run.js';
import type { RunFilter } from '../../contract/run-filter.js';
import { show } from '../../common/text.js';

/** `resumeFailed` is a retry with `resume`. */
export type BulkAction = 'cancel' | 'retry' | 'resumeFailed' | 'resume';

/** The statuses that an action applies to. The first is for a filter that has none. */
export const BULK_STATUSES: Record<BulkAction, NonNullable<RunFilter['status']>[]> = {
  cancel: ['unfinished'],
  resume: ['unfinished'],
  retry: ['failed', 'canceled'],
  resumeFailed: ['failed'],
};

export type LeftOut = 'child' | 'retried' | 'superseded' | 'canceling';

export interface BulkPlan {
  action: BulkAction;
  status: NonNullable<RunFilter['status']>;
  /** The runs to act on, in that order. */
  runs: Run[];
  /** How many runs match the filter and are not acted on, by the reason. */
  leftOut: Partial<Record<LeftOut, number>>;
  /** There were too many later runs to look for a retry among them all. */
  mayBeRetried?: true;
}

interface PlanOptions {
  signal?: AbortSignal;
  /** Is told how many runs have been read so far. */
  onRead?(count: number): void;
}

type ReadPages = (filter: RunFilter) => AsyncIterable<Run[]>;

const PAGE_SIZE = 200;
export const MAX_SEARCHED_FOR_RETRIES = 20_000;

/** Reads every matching run, and changes nothing. A run that begins after this has returned is not in the plan. */
export async function planBulk(
  client: Pick<Client, 'list'>,
  action: BulkAction,
  filter: RunFilter,
  { signal, onRead }: PlanOptions = {},
): Promise<BulkPlan> {
  const status = statusFor(action, filter);
  let read = 0;
  const pages: ReadPages = async function* (wanted) {
    let cursor: string | undefined;
    do {
      const page = await client.list({ ...wanted, limit: PAGE_SIZE, cursor, signal });
      onRead?.((read += page.runs.length));
      yield page.runs;
      cursor = page.cursor;
    } while (cursor);
  };

  const listed = await readAll(pages, { ...filter, status });
  const matching = action === 'resume' ? listed.filter(isPaused) : listed;
  const { retried, partial } = await findRetried(pages, filter, status === 'unfinished' ? [] : matching);
  const ids = new Set<string>(matching.map(({ id }) => id));
  const plan: BulkPlan = { action, status, runs: [], leftOut: {}, ...(partial && { mayBeRetried: true }) };
  for (const run of inOrder(action, matching)) {
    const reason = reasonToLeaveOut(run, ids, retried);
    if (reason) plan.leftOut[reason] = (plan.leftOut[reason] ?? 0) + 1;
    else plan.runs.push(run);
  }
  return plan;
}

function statusFor(action: BulkAction, { status }: RunFilter): BulkPlan['status'] {
  const fitting = BULK_STATUSES[action];
  if (status === undefined || fitting.includes(status)) return status ?? fitting[0]!;
  throw new OutlastError('invalid_request', `This cannot be done to runs with the status ${show(status)}.`, {
    fix: `Leave out the status, or use ${fitting.map(show).join(' or ')}.`,
  });
}

async function readAll(pages: ReadPages, filter: RunFilter): Promise<Run[]> {
  const runs = new Map<string, Run>();
  let pageCount = 0;
  for await (const page of pages(filter)) {
    pageCount++;
    for (const run of page) runs.set(run.id, run);
  }
  // A long run that continues as a new execution moves to the front, perhaps from a page that had not been read yet.
  if (pageCount > 1 && filter.status === 'unfinished') {
    for await (const page of pages(filter)) {
      const last = page.at(-1);
      const hasCaughtUp = last !== undefined && runs.has(last.id);
      for (const run of page) runs.set(run.id, run);
      if (hasCaughtUp) break;
    }
  }
  return [...runs.values()];
}

/**
 * Finds which of these finished runs have been retried, by anyone and in any way. A retry has its original's operation and
 * tags, but another id, no parent, and perhaps another caller.
 */
async function findRetried(
  pages: ReadPages,
  { tag }: RunFilter,
  runs: Run[],
): Promise<{ retried: Set<string>; partial: boolean }> {
  const firstEnds = new Map<string, string>();
  for (const { operation, createdAt, finishedAt = createdAt } of runs) {
    if (finishedAt <= (firstEnds.get(operation) ?? finishedAt)) firstEnds.set(operation, finishedAt);
  }
  const retried = new Set<string>();
  let partial = false;
  for (const [operation, firstEnd] of firstEnds) {
    let searched = 0;
    for await (const page of pages({ operation, tag, since: new Date(firstEnd) })) {
      for (const { retryOf } of page) if (retryOf) retried.add(retryOf);
      if ((searched += PAGE_SIZE) < MAX_SEARCHED_FOR_RETRIES) continue;
      partial = true;
      break;
    }
  }
  return { retried, partial };
}

/** Oldest first keeps a queue's order. A cancel takes queued runs first, or they would begin as others make room. */
function inOrder(action: BulkAction, runs: Run[]): Run[] {
  const rank = (run: Run): number => Number(action === 'cancel' && run.status !== 'queued');
  return runs.toSorted((a, b) => rank(a) - rank(b) || Date.parse(a.createdAt) - Date.parse(b.createdAt));
}

function reasonToLeaveOut(run: Run, matching: Set<string>, retried: Set<string>): LeftOut | undefined {
  // What is done to a parent reaches its children. A retry of both would do the child's work twice.
  if (run.parentId && matching.has(run.parentId)) return 'child';
  if (retried.has(run.id)) return 'retried';
  if (run.supersededBy) return 'superseded';
  return run.status === 'canceling' ? 'canceling' : undefined;
}
